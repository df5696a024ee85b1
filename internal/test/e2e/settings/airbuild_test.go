//go:build linux

package settings_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestCommandsBeforeGoBuildRunForEachSave(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, goApp(t, "", files{
		".air.toml": "[build]\ncmd = 'cp word.tpl word.go && echo \"[$MODE]\" >> tmp/runs && go build -o ./tmp/main .'\n" +
			"full_bin = 'MODE=dev ./tmp/main'\nexclude_file = ['word.go']",
		"word.tpl": testenv.Read(t, "testdata/app/word.go"), "tool/main.go": "package main\n",
	}))
	if out, err := watchdtest.Command(t, dir, "list").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if _, err := os.Stat(filepath.Join(dir, "tmp")); err == nil {
		t.Error("list has run the build command")
	}

	s := watchdtest.Start(t, dir)
	s.Expect("/env?$MODE", "dev")
	if engine := s.Status().Engine; engine != "go" {
		t.Errorf("the engine is %s", engine)
	}
	s.Save("word.tpl", edited)
	s.Await(web.EventReload, 2)
	s.Expect("/", "two")
	// The app does not import this file, but the commands may read it.
	s.Save("tool/main.go", "package tool\n")
	s.Await(web.EventReload, 3)
	if runs := testenv.Read(t, dir, "tmp/runs"); runs != "[]\n[]\n[]\n" {
		t.Errorf("the commands have written %q", runs)
	}
}

func TestAChangedMakefileTakesEffect(t *testing.T) {
	t.Parallel()
	makefile := func(word string) string {
		return "WORD := " + word + "\nbuild:\n\tgo build -ldflags '-X main.word=$(WORD)' -o ./tmp/main .\n"
	}
	s := watchdtest.Serve(t, goApp(t, "", files{
		".air.toml": "[build]\ncmd = 'make build'", "Makefile": makefile("one"), "word.go": "package main\n\nvar word string\n",
	}))
	s.Expect("/", "one")
	for i, next := range []struct{ value, word, engine string }{{"two", "two", "go"}, {"$(shell echo three)", "three", "command"}, {"four", "four", "go"}} {
		s.Save("Makefile", makefile(next.value))
		s.Await(web.EventReload, i+2)
		s.Expect("/", next.word)
		if engine := s.Status().Engine; engine != next.engine {
			t.Errorf("with %s, the engine is %s", next.value, engine)
		}
	}
	if n := strings.Count(s.Output(), "the fast Go path is off"); n != 1 {
		t.Errorf("there are %d notices in:\n%s", n, s.Output())
	}
}
