//go:build linux

package chaos_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

// traffic sends requests all day, and keeps account of each.
type traffic struct {
	server  *watchdtest.Server
	t       *testing.T
	clients sync.WaitGroup
	stop    atomic.Bool
	sent    atomic.Int64
	slow    []func()

	outages  atomic.Int64 // odd from a kill until the app serves again
	killed   sync.Map     // of generations, as in the header
	answered sync.Map     // of ids
	hangUps  []func()
}

func startTraffic(t *testing.T, s *watchdtest.Server) *traffic {
	tr := &traffic{server: s, t: t}
	for method, body := range map[string]string{http.MethodGet: "", http.MethodPost: "body"} {
		tr.clients.Go(func() {
			for !tr.stop.Load() && !t.Failed() {
				path, judge := tr.next()
				judge(s.Do(method, path, body))
			}
		})
	}
	t.Cleanup(tr.end)
	return tr
}

// next names a request. It may fail only on a process that was killed, or while none runs after that.
func (tr *traffic) next() (path string, judge func(watchdtest.Reply)) {
	id, outages := tr.sent.Add(1), tr.outages.Load()
	return fmt.Sprint("/work?id=", id), func(reply watchdtest.Reply) {
		generation := reply.Header.Get("X-Watchd-Generation")
		_, killed := tr.killed.Load(generation)
		switch duringOutage := outages%2 == 1 || outages != tr.outages.Load(); {
		case reply.Code == http.StatusOK:
			tr.answered.Store(id, true)
		case !killed && (generation != "" || !duringOutage):
			tr.t.Errorf("request %d was lost: %+v", id, reply)
		}
	}
}

func (tr *traffic) excuse(generation int) (over func()) {
	tr.killed.Store(strconv.Itoa(generation), true)
	tr.outages.Add(1)
	return func() { tr.outages.Add(1) }
}

func (tr *traffic) beginSlow() string {
	path, judge := tr.next()
	finish := tr.server.Upload(path)
	tr.slow = append(tr.slow, func() { judge(finish("late")) })
	return "slow request"
}

func (tr *traffic) finishAllSlow() {
	for len(tr.slow) > 0 {
		tr.finishSlow()
	}
}

func (tr *traffic) finishSlow() string {
	if len(tr.slow) == 0 {
		return "nothing"
	}
	finish := tr.slow[0]
	tr.slow = tr.slow[1:]
	finish()
	return "end of a slow request"
}

func (tr *traffic) abandon() string {
	conn, err := net.Dial("tcp", strings.TrimPrefix(tr.server.URL, "http://"))
	if err != nil {
		tr.t.Fatal(err)
	}
	path, _ := tr.next()
	fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nhalf", path)
	tr.slow = append(tr.slow, func() { _ = conn.Close() })
	return "request to be abandoned"
}

// openStream never hangs up: the stream has to be ended with its generation.
func (tr *traffic) openStream() string {
	body, hangUp := tr.server.Stream("/events")
	if line, err := body.ReadString('\n'); line != "data: open\n" {
		tr.t.Errorf("the stream began with %q, %v", line, err)
	}
	tr.hangUps = append(tr.hangUps, hangUp)
	tr.clients.Go(func() { _, _ = io.Copy(io.Discard, body) })
	return "stream"
}

func (tr *traffic) end() {
	tr.stop.Store(true)
	tr.finishAllSlow()
	for _, hangUp := range tr.hangUps {
		hangUp()
	}
	tr.clients.Wait()
}

// finish stops watchd, so that all that the app has printed is in. It returns the number of requests.
func (tr *traffic) finish() int64 {
	tr.end()
	tr.server.Stop(os.Interrupt)
	runs := map[string]int{}
	for _, m := range regexp.MustCompile(`(?m)^ran (\d+);`).FindAllStringSubmatch(tr.server.Output(), -1) {
		runs[m[1]]++
	}
	for id := int64(1); id <= tr.sent.Load(); id++ {
		_, answered := tr.answered.Load(id)
		if n := runs[fmt.Sprint(id)]; n > 1 || answered && n == 0 {
			tr.t.Fatalf("request %d ran %d times", id, n)
		}
	}
	return tr.sent.Load()
}
