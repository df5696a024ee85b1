//go:build linux

package process_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestPythonServer(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "python3")
	s := watchdtest.Serve(t, files{"index.html": "<!doctype html><p>one", "a.txt": "one"}, "--run", "python3 -m http.server --bind 127.0.0.1 $PORT")
	if page := s.Get("/", "Accept", "text/html").Body; !strings.Contains(page, "/_watchd/client.js") || s.Status().Engine != "command" {
		t.Errorf("page = %q", page)
	}
	s.Save("a.txt", "two")
	s.Expect("/a.txt", "two")
	s.Await(web.EventCollected, 1)
	s.Save("watchd.toml", "")
	s.Await(web.EventCollected, 2)
}

func TestBuildAndRunCommands(t *testing.T) {
	s := start(t, project(t, "children", nil), "--build", "go build -ldflags='-s -w' -o bin/app .", "--run", "true && ./bin/app", "--", "a $b")
	s.AwaitOutput(`["a $b"]`)
	s.Save("word.go", "package main\n\nconst word = missing")
	if e := s.Await(web.EventError, 0).Errors[0]; e.String() != "word.go:3:14: undefined: missing" {
		t.Errorf("error = %+v", e)
	}
	s.Expect("/", "one")
	s.UnderLoad(func() {
		s.Save("word.go", word("two"))
		s.Expect("/", "two")
		s.Await(web.EventCollected, 1)
	})
}

func TestWrapperWithTheAppsOwnPort(t *testing.T) {
	port := fixedPort(t, 2)
	s := start(t, project(t, "fixed="+port, nil), "--run", "go run -ldflags='-s -w' .", "--app-port", port)
	s.UnderLoad(func() {
		s.Save("word.go", word("two"))
		s.Expect("/", "two")
	})
}

func TestCommandThatCannotStart(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, nil), "--run", "no-such-program")
	if e := s.Await(web.EventError, 0).Errors[0]; !strings.Contains(e.Message, "exit status 127") || !strings.Contains(e.Message, "no-such-program") {
		t.Errorf("error = %+v", e)
	}
}

func TestStepsRunInOrderAndDoNotLoop(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"a.in": "1", "watchd.toml": `run = "cat c.py; exec sleep 600"
		[[step]]
		run = "cp a.in b.mid"
		watch = ["*.in"]
		[[step]]
		run = "echo made $(cat b.mid) > c.py"
		watch = ["*.mid"]`})
	s.AwaitOutput("made 1")
	s.Save("a.in", "2")
	s.AwaitOutput("made 2")
	if n := len(s.Events(web.EventReload)); n > 2 {
		t.Errorf("%d reloads for one save", n-1)
	}
	s.Save("watchd.toml", "run = 'echo settled; exec sleep 600'\n[[step]]\nrun = 'echo more >> a.in'\nwatch = ['*.in']")
	s.AwaitOutput("a.in changes again with every reload")
	s.AwaitOutput("settled")
}

func TestAirFileWithAPlainBuildGetsTheGoEngine(t *testing.T) {
	s := start(t, project(t, "", files{"extra.env": "N=air", ".air.toml": `env_files = ["extra.env"]
		[build]
		cmd = "go build -o ./tmp/main ."
		args_bin = ["serve"]
		include_ext = ["go", "txt"]
		pre_cmd = ["echo before"]
		post_cmd = ["echo after"]
		delay = 1000`}))
	s.AwaitOutput(".air.toml: no effect in watchd: build.delay")
	s.AwaitOutput(`["serve"]`)
	s.Save("a.txt", "1")
	s.Expect("/env?$N,$WATCHD_GENERATION", "air,2")
	engine := s.Status().Engine
	s.Stop(os.Interrupt)
	if _, err := os.Stat(filepath.Join(s.Dir, "tmp")); err == nil || engine != "go" || strings.Count(s.Output(), "before\n") != 2 || strings.Count(s.Output(), "after\n") != 1 {
		t.Errorf("engine %s, tmp: %v", engine, err)
	}
}

func TestAirFileWithItsOwnCommands(t *testing.T) {
	s := start(t, project(t, "", files{".air.toml": `[build]
		cmd = "echo building && go build -ldflags='-s -w' -o ./tmp/main ."
		full_bin = "N=shell ./tmp/main"
		[[build.rules]]
		cmd = "echo styled"
		include_ext = ["scss"]`}))
	s.Expect("/env?$N", "shell")
	s.Save("a.scss", "a{}")
	s.AwaitOutput("styled")
	s.Save("assets/skipped.html", "")
	s.Expect("/env?$WATCHD_GENERATION", "1")
	s.Save("word.go", word("two"))
	s.Expect("/", "two")
}
