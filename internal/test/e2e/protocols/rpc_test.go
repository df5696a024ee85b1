package protocols_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/grpc/codes"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestCallsPassAndFollowReloads(t *testing.T) {
	t.Parallel()
	viaGRPC := func(t *testing.T, s *watchdtest.Server) caller { return newGRPCCaller(t, s) }
	via := func(options ...connect.ClientOption) func(*testing.T, *watchdtest.Server) caller {
		return func(t *testing.T, s *watchdtest.Server) caller { return newConnectCaller(t, s, options...) }
	}
	for name, c := range map[string]struct {
		mode, flag string
		client     func(*testing.T, *watchdtest.Server) caller
	}{
		"grpc-go":               {"grpc", "--https=false", viaGRPC},
		"grpc-go with TLS":      {"grpc tls", "--https", viaGRPC},
		"grpc-go to connect-go": {"connect", "--https", viaGRPC},
		"Connect":               {"connect", "--https=false", via()},
		"gRPC-Web":              {"connect", "--https=false", via(connect.WithGRPCWeb())},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, c.mode, c.flag, "--drain", "80s")
			client := c.client(t, s)
			checkUnary(t, s, client)
			checkStreams(t, client)
			checkReload(t, s, client)
			checkCrash(t, s, client)
		})
	}
}

func checkUnary(t *testing.T, s *watchdtest.Server, c caller) {
	large := strings.Repeat("x", 2<<20)
	for _, request := range []string{"hello", "large:" + large} {
		if answer, trailer, err := c.unary(t.Context(), request); answer != "one "+request || trailer != "bye" || err != nil {
			t.Fatalf("unary: %.20q, trailer %q, %v", answer, trailer, err)
		}
	}
	for range 50 { // an answer that is only a status must stay one frame
		if _, _, err := c.unary(t.Context(), "fail"); codeOf(err) != codes.NotFound || !strings.Contains(err.Error(), "no such thing") {
			t.Fatalf("a failure: %v", err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	if _, _, err := c.unary(ctx, "hang:deadline"); codeOf(err) != codes.DeadlineExceeded {
		t.Errorf("a deadline: %v", err)
	}
	s.AwaitOutput("ended <hang:deadline> true")

	ctx, cancel = context.WithCancel(t.Context())
	var calling sync.WaitGroup
	calling.Go(func() { _, _, _ = c.unary(ctx, "hang:cancel") })
	s.AwaitOutput("ran <hang:cancel>")
	cancel()
	s.AwaitOutput("ended <hang:cancel> false")
	calling.Wait()
}

func checkStreams(t *testing.T, c caller) {
	for _, call := range []struct{ method, requests, want string }{
		{"Repeat", "a", "one a, one a, one a"}, {"Join", "a b c", "one a+b+c"}, {"Chat", "a b", "one a, one b"},
	} {
		s := c.open(t.Context(), call.method)
		for request := range strings.FieldsSeq(call.requests) {
			_ = s.send(request) // receive has the error
		}
		_ = s.closeSend()
		if got, err := s.rest(); got != call.want || err != nil {
			t.Errorf("%s: %q, %v", call.method, got, err)
		}
	}
	s := c.open(t.Context(), "Chat")
	_ = s.send("enough")
	if got, err := s.rest(); got != "" || err != nil {
		t.Errorf("a stream that the server ends first: %q, %v", got, err)
	}
	_ = s.closeSend()
}

func checkReload(t *testing.T, s *watchdtest.Server, c caller) {
	var inFlight sync.WaitGroup
	inFlight.Go(func() {
		if answer, _, err := c.unary(t.Context(), "wait:go-on"); answer != "one wait:go-on" || err != nil {
			t.Errorf("the call in flight: %q, %v", answer, err)
		}
	})
	s.AwaitOutput("ran <wait:go-on>")
	streams := map[string]stream{}
	for _, method := range []string{"Chat", "Repeat", "Join"} {
		streams[method] = c.open(t.Context(), method)
		_ = streams[method].send("for ever")
	}
	_ = streams["Repeat"].closeSend()
	for _, method := range []string{"Chat", "Repeat"} {
		if got, err := streams[method].receive(); got != "one for ever" {
			t.Fatalf("%s: %q, %v", method, got, err)
		}
	}
	s.AwaitOutput("Join got <for ever>")

	s.Save("word.go", word("two"))
	s.Await(web.EventReload, 2)
	if answer, _, err := c.unary(t.Context(), "again"); answer != "two again" {
		t.Errorf("after the reload: %q, %v", answer, err)
	}
	for method, stream := range streams {
		if _, err := stream.rest(); codeOf(err) != codes.Unavailable || !strings.Contains(err.Error(), "the app has been reloaded") {
			t.Errorf("%s ended with %v", method, err)
		}
		_ = stream.closeSend()
	}
	s.Save("go-on", "")
	inFlight.Wait()
	if e := s.Await(web.EventUnloaded, 1); e.Forced {
		t.Errorf("unloaded = %+v", e)
	}
}

func checkCrash(t *testing.T, s *watchdtest.Server, c caller) {
	_, _, err := c.unary(t.Context(), "crash")
	s.Await(web.EventError, 0)
	if codeOf(err) != codes.Unavailable || !strings.Contains(err.Error(), "watchd: ") {
		t.Errorf("a crash: %v", err)
	}
	if s.AwaitOutput("\nran <crash>"); strings.Count(s.Output(), "\nran <crash>") != 1 {
		t.Error("the call has run twice")
	}
}

func TestThirtyReloadsLoseAndRepeatNoCall(t *testing.T) {
	s := serve(t, "grpc")
	c := newGRPCCaller(t, s)
	enough, stop := context.WithCancel(t.Context())
	defer stop()
	var clients sync.WaitGroup
	made, failures := make([]int, 8), make([]error, 8)
	for client := range made {
		clients.Go(func() {
			for pace := time.Tick(2 * time.Millisecond); enough.Err() == nil && failures[client] == nil; <-pace {
				made[client]++
				_, _, failures[client] = c.unary(t.Context(), fmt.Sprint(client, "-", made[client]))
			}
		})
	}
	for generation := 2; generation <= 31; generation++ {
		s.Save("word.go", word(generation))
		s.Await(web.EventReload, generation)
		if answer, _, err := c.unary(t.Context(), fmt.Sprint("check", generation)); answer != fmt.Sprint(generation, " check", generation) {
			t.Errorf("generation %d: %q, %v", generation, answer, err)
		}
	}
	stop()
	clients.Wait()
	s.Await(web.EventCollected, 30)
	_, _, err := c.unary(t.Context(), "last")
	s.AwaitOutput("ran <last>")
	if err = errors.Join(err, errors.Join(failures...)); err != nil || c.dials.Load() != 1 {
		t.Errorf("%d connections, and %v", c.dials.Load(), err)
	}
	runs := map[string]int{}
	for line := range strings.Lines(s.Output()) {
		runs[strings.TrimSpace(line)]++
	}
	for client, calls := range made {
		for n := range calls {
			if line := fmt.Sprint("ran <", client, "-", n+1, ">"); runs[line] != 1 {
				t.Fatalf("%s %d times", line, runs[line])
			}
		}
	}
}

func TestBuildErrorIsTheStatusOfACall(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, map[string]string{"go.mod": "module app", "main.go": "package main\nfunc main() { é% }"}))
	s.Await(web.EventError, 0)
	if _, _, err := newGRPCCaller(t, s).unary(t.Context(), "a"); codeOf(err) != codes.Unavailable || !strings.Contains(err.Error(), "main.go:2:") {
		t.Errorf("error = %v", err)
	}
}
