//go:build linux

package settings_test

import (
	"os"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func wantNo(t *testing.T, s *watchdtest.Server, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(s.Output(), part) {
			t.Errorf("watchd said %q", part)
		}
	}
}

func TestCrashBeforeListeningIsAFailedStart(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, goApp(t, "", files{".env": "HABIT=slow"})))
	s.AwaitOutput("waiting for the app to listen on a port")
	s.Save("go-on", "now")
	s.AwaitOutput("✗ error")
	s.AwaitOutput("no database")
	wantNo(t, s, "✓", "stale")
}

func TestTickComesWhenAnUnknownProgramListens(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	s := watchdtest.Serve(t, files{"start": "until test -e go-on; do sleep 0.01; done; exec node a.cjs", "a.cjs": nodeServer(`"up"`)}, "--run", "sh start")
	s.AwaitOutput("generation 1 has started, and does not listen on a port so far")
	wantNo(t, s, "✓")
	s.Save("go-on", "now")
	s.Await(report.EventListening, 1)
	s.AwaitOutput("✓ generation 1 listens")
}

func TestUsageGetsAHint(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "HABIT=subcommand"}))
	s.AwaitOutput("Its arguments go after `--`, as in `watchd -- server`")
	s.AwaitOutput("has exited")
	wantNo(t, s, "✓")
}

func TestOnlyAFileThatAPageUsesIsSwapped(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"index.html": "", "used.css": "a{}", "source.css": "a{}"})
	s.Get("/used.css")
	s.Save("source.css", "b{}")
	s.AwaitOutput("source.css changed, but no page has loaded it")
	wantNo(t, s, "swapped")
	s.Save("used.css", "b{}")
	s.AwaitOutput("swapped in the page  used.css")
}

func TestStepThatDoesNotEndIsNamedAndCanBeReplaced(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, files{"index.html": "up", "watchd.toml": "[[step]]\nrun = 'sleep 600'"}))
	s.AwaitOutput("waiting for the step `sleep 600` to end. If it is meant to keep running, make it a [[service]]")
	s.Save("watchd.toml", "# no step")
	s.Await(web.EventReload, 1)
}

func TestLoopThroughEverNewNamesIsStopped(t *testing.T) {
	for name, args := range map[string][]string{
		"by the app": {"--run", "echo 1 > draft-$$.mjs; echo started; exec sleep 600"},
		"by a build": {"--build", "echo 1 > draft-$$.mjs", "--run", "echo started; exec sleep 600"},
		"by a step":  {"--config", "step.toml"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := watchdtest.Start(t, testenv.Project(t, files{
				"step.toml": "run = 'echo started; exec sleep 600'\n[[step]]\nrun = 'echo 1 > draft-$$.mjs'\nwatch = ['*.mjs']",
			}), args...)
			s.AwaitOutput("every reload brings a new file, such as draft-")
			s.AwaitOutput("started")
		})
	}
}

func TestSignalCanBeChosen(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "HABIT=cleanup"}), "--signal", "SIGINT")
	s.Stop(os.Interrupt)
	s.AwaitOutput("cleaned up")
}
