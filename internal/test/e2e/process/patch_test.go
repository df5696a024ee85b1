//go:build linux && amd64

package process_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// saveUntilPatched edits until that gives a patch, and returns the generation. An edit that comes
// before watchd has studied the first executable is linked.
func saveUntilPatched(t *testing.T, s *watchdtest.Server) int {
	t.Helper()
	for generation := 2; generation <= 3; generation++ {
		s.Save("word.go", word(generation))
		if s.Await(web.EventReload, generation).Build == "patch" {
			return generation
		}
	}
	t.Fatalf("no edit was patched: %+v", s.Events(web.EventReload))
	return 0
}

func TestReloadSaysHowItWasBuilt(t *testing.T) {
	s := start(t, project(t, "", files{"page.html": "first"}))
	if e := s.Events(web.EventReload)[0]; e.Build != "go build" {
		t.Errorf("first reload = %+v", e)
	}
	generation := saveUntilPatched(t, s)
	s.Save("page.html", "second")
	if e := s.Await(web.EventReload, generation+1); e.Build != "" {
		t.Errorf("a restart = %+v", e)
	}
	s.Save("word.go", word("linked")+"\n//go:nosplit\nfunc f() {}")
	if e := s.Await(web.EventReload, generation+2); e.Build != "link" || e.BuildReason != "word.go of example.com/app has //go:nosplit" {
		t.Errorf("reload = %+v", e)
	}
	s.Expect("/", "linked")
}

func TestPatchesCanBeOffAndTheUserIsToldWhy(t *testing.T) {
	const reason = "--patch-link is off"
	s := serve(t, "", "--patch-link=false")
	s.Save("word.go", word("two"))
	if e := s.Await(web.EventReload, 2); e.Build != "link" || e.BuildReason != reason {
		t.Errorf("reload = %+v", e)
	}
	if e := s.Await(web.EventNotice, 0); e.Message != "Go edits take the linker, which is slower than a patch: "+reason {
		t.Errorf("notice = %+v", e)
	}
}

// diesOnce ends with a fatal error of the runtime as soon as there is a file named die, which it removes.
const diesOnce = `package main

import ("os"; "sync"; "time")

const word = "mortal"

func dieIfAsked() {
	if os.Remove("die") == nil {
		new(sync.Mutex).Unlock()
	}
}

func init() {
	dieIfAsked()
	go func() {
		for range time.Tick(5 * time.Millisecond) {
			dieIfAsked()
		}
	}()
}
`

func TestFatalErrorInAPatchLeadsToTheLinker(t *testing.T) {
	t.Parallel()
	for _, when := range []string{"starting", "serving"} {
		t.Run(when, func(t *testing.T) {
			s := serve(t, "")
			generation := saveUntilPatched(t, s)
			if when == "serving" {
				s.Save("word.go", diesOnce)
				if generation++; s.Await(web.EventReload, generation).Build != "patch" {
					t.Fatal("it was not patched")
				}
			}
			s.Save("die", "")
			s.Save("word.go", diesOnce)
			if e := s.Await(web.EventReload, generation+1); e.Build != "link" || e.BuildReason != "the patched executable has failed" {
				t.Errorf("reload = %+v", e)
			}
			s.Expect("/", "mortal")
			const want = `the patched executable died of "fatal error: sync: unlock of unlocked mutex", so it is linked properly and started again`
			if all := s.Events(web.EventNotice); len(all) != 1 || !strings.HasPrefix(all[0].Message, want) {
				t.Errorf("notices = %+v", all)
			}

			s.Save("die", "") // now it is the app's own fault
			if e := s.Await(web.EventError, 0); !strings.Contains(e.Errors[0].Message, "unlock of unlocked mutex") {
				t.Errorf("error = %+v", e)
			}
		})
	}
}

func TestNoPatchIsLeftInTheProject(t *testing.T) {
	s := start(t, project(t, "", files{".air.toml": "[build]\ncmd = 'go build -o bin/app .'\nbin = 'bin/app'"}))
	saveUntilPatched(t, s)
	executable := s.Expect("/self", filepath.Join(s.Dir, "bin/app")).Body
	s.Stop(os.Interrupt)
	if _, err := os.Stat(executable); err == nil {
		t.Error("it is still there")
	}
}
