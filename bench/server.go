//go:build linux

package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
)

const (
	// reloadTimeout is how long a tool has to serve the saved code.
	reloadTimeout = 3 * time.Minute
	// retry is the pause between two requests of one client.
	retry = time.Millisecond
)

// A server is a tool that runs an app.
type server struct {
	tool
	app
	dir, url, cache string
	source          string // the text of the edited file, with the placeholder
	tree            *proctree.Tree
	client          *http.Client
	startUp         time.Duration // from the start to the first answer
	saves           []time.Time   // when each save began
}

// with lays out the app and has the tool serve it, for as long as use runs.
func (b *bench) with(t tool, a app, use func(*server)) {
	dir := b.layOut(a)
	defer func() { _ = os.RemoveAll(dir) }()
	b.in(dir, t, a, use)
}

func (b *bench) in(dir string, t tool, a app, use func(*server)) {
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	_, port, _ := net.SplitHostPort(free.Addr().String())
	check(free.Close())
	s := &server{
		tool: t, app: a, dir: dir, url: "http://127.0.0.1:" + port, cache: must(os.MkdirTemp(b.work, "cache")),
		source: string(must(os.ReadFile(filepath.Join(dir, a.edited)))),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}, Timeout: reloadTimeout},
	}
	args := slices.Clone(t.command)
	if i := slices.Index(args, "PORT"); i >= 0 {
		args[i] = port
	}
	log := must(os.Create(s.cache + ".log"))
	defer log.Close()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, log, log
	cmd.Env = append(os.Environ(), "PORT="+port, "WATCHD_CACHE="+s.cache, "DO_NOT_TRACK=1")
	began := time.Now()
	s.tree = must(proctree.Start(cmd))
	defer s.stop()
	s.await("/", "")
	s.startUp = time.Since(began)
	use(s)
}

func (s *server) stop() {
	s.client.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	s.tree.Stop(ctx, os.Interrupt)
}

// get fails for anything but a whole answer with status 200.
func (s *server) get(path string) (string, error) {
	res, err := s.client.Get(s.url + path)
	if err != nil {
		return "", err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err == nil && res.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", res.Status, body)
	}
	return string(body), err
}

// await asks for the path until the answer contains the word.
func (s *server) await(path, word string) {
	for giveUp := time.Now().Add(reloadTimeout); ; time.Sleep(cmp.Or(s.poll, retry)) {
		body, err := s.get(path)
		if err == nil && strings.Contains(body, word) {
			return
		} else if time.Now().After(giveUp) {
			log := must(os.ReadFile(s.cache + ".log"))
			check(fmt.Errorf("%s never answered with %q (last: %q, %w). It said:\n%s", s.name, word, body, err, log[max(0, len(log)-2000):]))
		}
	}
}

// save writes content that no cache has seen.
func (s *server) save() (word string) {
	word = rand.Text()
	var text string
	if s.addsLines {
		s.source = withLineAdded(s.source, word)
		text = s.source
	} else {
		text = strings.Replace(s.source, placeholder, word, 1)
	}
	s.saves = append(s.saves, time.Now())
	check(os.WriteFile(filepath.Join(s.dir, s.edited), []byte(text), 0o644))
	return word
}

// withLineAdded puts a copy of the line that has the placeholder below that line, with the word in its place.
func withLineAdded(source, word string) string {
	lines := slices.Collect(strings.Lines(source))
	i := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, placeholder) })
	return strings.Join(slices.Insert(lines, i+1, strings.Replace(lines[i], placeholder, word, 1)), "")
}

// reloads saves n times. It times each reload from just before the save to the end of the first answer of the
// new code.
func (s *server) reloads(n int) (all times) {
	for range n {
		time.Sleep(s.pause)
		began := time.Now()
		s.await("/", s.save())
		all = append(all, time.Since(began))
	}
	return all
}

// underLoad has clients ask again and again while work runs. Like a browser, they
// repeat a GET whose idle connection was closed, and do not count that as lost.
func (s *server) underLoad(clients int, pause time.Duration, work func()) (lost, sent int64) {
	var stop atomic.Bool
	var failed, all atomic.Int64
	var running sync.WaitGroup
	for range clients {
		running.Go(func() {
			for ; !stop.Load(); time.Sleep(pause) {
				all.Add(1)
				if _, err := s.get("/"); err != nil {
					failed.Add(1)
				}
			}
		})
	}
	func() {
		defer running.Wait()
		defer stop.Store(true)
		work()
	}()
	return failed.Load(), all.Load()
}
