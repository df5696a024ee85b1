//go:build linux

package process_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// reloadOften makes 30 generations under load: each fifth by a build, the rest from the same binary.
func reloadOften(s *watchdtest.Server, between func()) {
	s.UnderLoad(func() {
		for i := range 30 {
			if i%5 == 0 {
				s.Save("word.go", word(i))
				s.Expect("/", fmt.Sprint(i))
			} else {
				s.Save(".env.local", fmt.Sprint("N=", i))
				s.Expect("/env?$N", fmt.Sprint(i))
			}
			between()
		}
		for g := 1; g <= 30; g++ {
			s.Await(web.EventCollected, g)
		}
	})
}

func TestOverlappingGenerationsLoseNothing(t *testing.T) {
	s := serve(t, "")
	reloadOften(s, func() {})
	if notices := s.Events(web.EventNotice); len(notices) > 0 || slices.ContainsFunc(s.Events(web.EventUnloaded), func(e web.Event) bool { return e.Forced }) {
		t.Errorf("notices = %+v, or an unload was forced", notices)
	}
}

func TestFixedPortIsFoundAndLosesNothing(t *testing.T) {
	port := fixedPort(t, 0)
	s := serve(t, "fixed="+port)
	s.Expect("/", "one")
	s.AwaitOutput("the app listens on port " + port + " in place of PORT")
	reloadOften(s, func() {})
}

func TestAppThatCannotRunTwiceStopsFirst(t *testing.T) {
	for name, mode := range map[string]string{"second port": "second=" + fixedPort(t, 1), "lock": "lock=app.lock", "awaited lock": "waitlock=app.lock"} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, mode)
			s.Expect("/", "one")
			s.UnderLoad(func() {
				for i := range 3 {
					s.Save(".env.local", fmt.Sprint("N=", i))
					s.Expect("/env?$N", fmt.Sprint(i))
				}
			})
			if n := strings.Count(s.Output(), "two generations cannot run at once"); n != 1 || len(s.Events(web.EventError)) > 0 {
				t.Errorf("said so %d times, with errors %+v", n, s.Events(web.EventError))
			}
		})
	}
}

func TestWholeTreeEnds(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			s := serve(t, "children")
			s.Expect("/", "one")
			first := s.Status().Contexts[0].PID
			s.Save(".env.local", "N=1")
			s.Await(web.EventCollected, 1)
			s.Expect("/env?$N", "1")
			for _, pid := range pids(s)[:3] {
				if !ended(pid, 0) || pids(s)[0] != first {
					t.Errorf("generation 1 (process %d) is collected, and %d is still there", first, pid)
				}
			}
			if code := s.Stop(signal); code != 0 && signal != syscall.SIGKILL || len(pids(s)) != 6 {
				t.Errorf("exit status %d, processes %v", code, pids(s))
			}
		})
	}
}

func TestWorkerNeverRunsTwice(t *testing.T) {
	s := serve(t, "lock=app.lock worker")
	s.AwaitOutput("working one")
	s.Save("word.go", word("two"))
	s.AwaitOutput("working two")
	s.Save(".env", "MODE=exit")
	s.AwaitOutput("generation 3 has exited")
	if strings.Contains(s.Output(), "two at once") || len(s.Events(web.EventError)) > 0 {
		t.Errorf("errors = %+v", s.Events(web.EventError))
	}
	s.Save(".env", "MODE=")
	s.Expect("/", "two")
}

func TestRequestsWaitForASlowStart(t *testing.T) {
	gate := filepath.Join(t.TempDir(), "open")
	s := serve(t, "gate="+gate) // generation 1 is announced before it listens
	for _, want := range []string{"one", "two"} {
		s.AwaitOutput("started " + want)
		reply := s.Background("/")
		s.Status()
		testenv.Write(t, filepath.Dir(gate), "open", "")
		if r := <-reply; r.Body != want {
			t.Fatalf("reply = %+v", r)
		}
		_ = os.Remove(gate)
		s.Save("word.go", word("two"))
	}
}

func TestHealthPathDecidesTheSwitch(t *testing.T) {
	healthy := filepath.Join(t.TempDir(), "healthy")
	s := watchdtest.Start(t, project(t, "\nHEALTHY="+healthy, nil), "--health", "/health")
	reply := s.Background("/")
	if s.AwaitOutput("not healthy yet\nnot healthy yet"); s.Status().Generation != 0 {
		t.Error("traffic has switched")
	}
	testenv.Write(t, filepath.Dir(healthy), "healthy", "")
	if r := <-reply; r.Body != "one" {
		t.Errorf("reply = %+v", r)
	}
}

func TestCrashesNameThePlaceAndDoNotLoop(t *testing.T) {
	s := serve(t, "")
	source := read(t, "testdata/app/main.go")
	line := strings.Count(source[:strings.Index(source, "// the crash")], "\n") + 1
	check := func(e web.Event, summary string) {
		t.Helper()
		if got := e.Errors[0]; got.File != "main.go" || got.Line != line || got.Message != summary+": panic: assignment to entry in nil map" {
			t.Errorf("error = %+v", got)
		}
	}
	if reply := s.Get("/panic"); reply.Code != http.StatusBadGateway {
		t.Errorf("reply = %+v", reply)
	}
	check(s.Await(web.EventUncaught, 1), "a handler failed")

	s.Save(".env", "MODE=crash")
	check(s.Await(web.EventError, 0), "the app crashed (exit status 2)")
	if s.Expect("/", "one").Header.Get("X-Watchd-Stale") != "1" {
		t.Error("the last good generation is not marked stale")
	}
	s.Save(".env", "MODE=")
	s.Expect("/", "one")
	if reply := s.Get("/die"); reply.Code != http.StatusBadGateway {
		t.Errorf("reply = %+v", reply)
	}
	check(s.Await(web.EventError, 0), "the app crashed (exit status 2)")
	s.AwaitOutput("\ndying;") // the error may quote it too, indented
	if reply := s.Get("/"); reply.Code != http.StatusInternalServerError || len(pids(s)) != 3 || strings.Count(s.Output(), "\ndying;") != 1 {
		t.Errorf("reply = %+v, starts = %v", reply, pids(s))
	}
	s.Do(http.MethodPost, "/_watchd/reload", "")
	s.Expect("/", "one")
}

func TestAppThatIgnoresTheSignalIsForced(t *testing.T) {
	s := serve(t, "stubborn", "--drain", "300ms")
	s.Expect("/", "one")
	s.Save(".env", "MODE=")
	if e := s.Await(web.EventUnloaded, 1); !e.Forced || !strings.Contains(fmt.Sprint(e.Holders), "exit of process") {
		t.Errorf("unloaded = %+v", e)
	}
	s.Await(web.EventCollected, 1)
}

func TestForcedRequestIsNotCalledACrash(t *testing.T) {
	s := serve(t, "", "--drain", "300ms")
	finish := s.Upload("/upload")
	s.AwaitOutput("uploading")
	s.Save(".env", "MODE=\nN=2")
	s.Await(web.EventUnloaded, 1)
	const want = "watchd: the app did not answer\n" +
		"generation 1 was forced to stop before this request had finished; a longer --drain gives it more time\n"
	if r := finish(""); r.Code != http.StatusBadGateway || r.Body != want {
		t.Errorf("reply = %+v", r)
	}
}

func TestEachGenerationSeesExactlyItsEnvironment(t *testing.T) {
	s := start(t, project(t, "\nA=1\nB=2\nPORT=1", nil), "--", "-flag", "two words")
	s.Expect("/env?$A,$B,$WATCHD,$WATCHD_GENERATION", "1,2,1,1")
	s.AwaitOutput(`["-flag" "two words"]`)
	s.Save(".env", "B=3")
	s.Expect("/env?$A,$B,$WATCHD,$WATCHD_GENERATION", ",3,1,2")
}

func TestAppThatWritesIntoTheTreeDoesNotLoop(t *testing.T) {
	s := start(t, project(t, "writer=app.log writer=data.db writer=uploads/a.json", files{"uploads/.keep": ""}))
	if s.Expect("/", "one"); s.Status().Generation != 1 {
		t.Errorf("status = %+v", s.Status())
	}
	s.Save(".env", "MODE=writer=config.yaml")
	s.AwaitOutput("config.yaml changes again with every reload")
	s.Save("word.go", word("two"))
	s.Expect("/", "two")
}
