// Package cli_test runs the commands as their users do.
package cli_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

const goMod = "module example.com/app\n\ngo 1.26\n"

// TestScripts runs testdata/*.txtar, where `status N ARGS` is watchd with that exit status.
func TestScripts(t *testing.T) {
	t.Parallel()
	watchd := watchdtest.Command(t, "")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, watchd.Env...)
			env.Setenv("PWD", env.Cd)
			env.Setenv("WATCHD_CACHE", filepath.Join(env.WorkDir, ".tmp"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := exitStatus(ts.Exec(watchd.Path, args[1:]...)); strconv.Itoa(got) != args[0] {
					ts.Fatalf("exit status %d, want %s", got, args[0])
				}
			},
		},
	})
}

// exitStatus is -1 for a program that did not start, or that a signal ended.
func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
