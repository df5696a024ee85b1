package cli_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

// TestInstall types the commands of docs/command-line.md.
func TestInstall(t *testing.T) {
	t.Parallel()
	const module = "github.com/watchd-dev/watchd"
	clone, err := filepath.Abs("../../../..")
	if err != nil {
		t.Fatal(err)
	}
	bin := t.TempDir()
	env := append(watchdtest.Command(t, "").Env, "CGO_ENABLED=0", "GOBIN="+bin, "GOWORK=off")
	run := func(dir, program string, args ...string) string {
		t.Helper()
		cmd := exec.Command(program, args...)
		cmd.Dir, cmd.Env = dir, append(env, "PWD="+dir)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, out)
		}
		return string(out)
	}

	run(clone, "go", "install", "./cmd/watchd")
	site := testenv.Project(t, files{"index.ts": scriptApp})
	out := run(site, filepath.Join(bin, "watchd"), "smoke", "--cycles", "1", "--path", "/", "--path", "/_watchd/", "--path", "/_watchd/client.js")
	wantAll(t, out, "script engine", "PASS")

	// With the checksums at hand, the go command needs only its module cache.
	app := testenv.Project(t, files{"go.mod": goMod, "go.sum": read(t, clone, "go.sum"), "main.go": goApp})
	run(app, "go", "mod", "edit", "-replace", module+"="+clone, "-tool", module+"/cmd/watchd")
	run(app, "go", "mod", "tidy")
	wantAll(t, run(app, "go", "tool", "watchd", "smoke", "--cycles", "1"), "go engine", "PASS")
}
