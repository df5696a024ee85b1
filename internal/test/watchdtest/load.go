package watchdtest

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
)

// UnderLoad runs work while clients send GETs and POSTs to /work?id=N. The app must
// print "ran N;" for each and answer 200. None may be lost, and none may run twice.
// It stops watchd afterwards, so that the output is complete.
func (s *Server) UnderLoad(work func()) {
	s.t.Helper()
	var clients sync.WaitGroup
	var sent atomic.Int64
	var stop atomic.Bool
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodGet, http.MethodPost} {
		clients.Go(func() {
			for !stop.Load() {
				id := sent.Add(1)
				if reply := s.Do(method, fmt.Sprint("/work?id=", id), strings.TrimPrefix(method, http.MethodGet)); reply.Code != http.StatusOK {
					s.t.Errorf("%s %d was lost: %d %s", method, id, reply.Code, reply.Body)
					return
				}
			}
		})
	}
	func() {
		defer clients.Wait()
		defer stop.Store(true)
		work()
	}()
	s.finish()

	runs := map[string]int{}
	for _, m := range ran.FindAllString(s.Output(), -1) {
		runs[m]++
	}
	for id := range sent.Load() {
		if n := runs[fmt.Sprintf("ran %d;", id+1)]; n != 1 {
			s.t.Fatalf("request %d of %d ran %d times", id+1, sent.Load(), n)
		}
	}
}

var ran = regexp.MustCompile(`ran \d+;`)

// Upload begins a PUT whose body stays open until finish sends it, so that a test
// decides how long the request is in flight.
func (s *Server) Upload(path string) (finish func(body string) Reply) {
	r, w := io.Pipe()
	reply := make(chan Reply, 1)
	go func() { reply <- s.send(http.MethodPut, path, r) }()
	s.t.Cleanup(func() { _ = w.Close() })
	return func(body string) Reply {
		_, _ = io.WriteString(w, body)
		_ = w.Close()
		return <-reply
	}
}

// Stream opens a response, and returns its body.
func (s *Server) Stream(path string) (body *bufio.Reader, hangUp func()) {
	s.t.Helper()
	res, err := s.Client.Get(s.URL + path)
	if err != nil {
		s.t.Fatal(err)
	}
	hangUp = func() { _ = res.Body.Close() }
	s.t.Cleanup(hangUp)
	return bufio.NewReader(res.Body), hangUp
}
