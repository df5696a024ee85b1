// Package node_test drives the node engine, and the choice of it, through the command.
package node_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

func word(w string) string { return fmt.Sprintf("export const word: string = %q\n", w) }

// project writes the files, with a word.ts that says "one".
func project(t *testing.T, own files) string {
	t.Helper()
	t.Parallel()
	testenv.Tool(t, "node")
	all := files{"word.ts": word("one")}
	maps.Copy(all, own)
	return testenv.Project(t, all)
}

func serve(t *testing.T, own files, args ...string) *watchdtest.Server {
	t.Helper()
	return watchdtest.Start(t, project(t, own), args...)
}

func serveWithPackages(t *testing.T, own files) *watchdtest.Server {
	t.Helper()
	dir := project(t, own)
	testenv.LinkPackages(t, dir)
	return watchdtest.Start(t, dir)
}

// say changes word.ts, and expects the word at / at once.
func say(t *testing.T, s *watchdtest.Server, w string) {
	t.Helper()
	s.Save("word.ts", word(w))
	s.Expect("/", w)
}

// expectError checks the first error of the next event of a type. The place is "file:line".
func expectError(t *testing.T, s *watchdtest.Server, kind web.EventType, place, part string) {
	t.Helper()
	if e := s.Await(kind, 0).Errors[0]; fmt.Sprintf("%s:%d", e.File, e.Line) != place || !strings.Contains(e.Message, part) {
		t.Errorf("%s event: %+v, want %q at %s", kind, e, part, place)
	}
}

func expectOverlap(t *testing.T, s *watchdtest.Server) {
	t.Helper()
	finish := s.Upload("/upload")
	s.AwaitOutput("uploading")
	say(t, s, "two")
	if reply := finish("!"); reply.Body != "one!" {
		t.Errorf("the request in flight got %+v", reply)
	}
	if s.Await(web.EventUnloaded, 1).Forced {
		t.Error("the unload was forced")
	}
	s.Await(web.EventCollected, 1)
}
