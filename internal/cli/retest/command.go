package retest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
	"github.com/watchd-dev/watchd/internal/text/textfile"
	"github.com/watchd-dev/watchd/watcher"
)

// pickSuite decides how the tests are run. A test script in the directory itself wins over a Go module in a
// parent directory.
func pickSuite(setup engine.Setup) (suite, error) {
	cfg := setup.Config
	line := cfg.Run
	if line == "" && !isGoRoot(cfg.Dir) {
		var err error
		line, err = testScript(cfg.Dir, len(cfg.Args) > 0)
		if err != nil {
			return nil, err
		}
	}
	if line != "" {
		return &command{setup, strings.TrimSpace(line + " " + shellwords.Join(cfg.Args))}, nil
	}
	for dir := cfg.Dir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if isGoRoot(dir) {
			return &goTests{setup: setup, failing: map[string]bool{}}, nil
		}
	}
	return nil, fmt.Errorf("found no go.mod, and no package.json with a test script, in %s. Name the command with --run", cfg.Dir)
}

func exists(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

func isGoRoot(dir string) bool { return exists(dir, "go.mod") || exists(dir, "go.work") }

// testScript returns the command line that runs package.json's test script, or "" if there is none.
func testScript(dir string, withArgs bool) (string, error) {
	text, err := textfile.Read(filepath.Join(dir, "package.json"))
	if errors.Is(err, os.ErrNotExist) {
		return "", nil
	}
	var manifest struct{ Scripts map[string]any }
	if err == nil {
		err = json.Unmarshal([]byte(text), &manifest)
	}
	switch {
	case err != nil:
		return "", fmt.Errorf("read package.json: %w", err)
	case manifest.Scripts["test"] == nil:
		return "", nil
	case exists(dir, "pnpm-lock.yaml"):
		return "pnpm run test", nil
	case exists(dir, "yarn.lock"):
		return "yarn run test", nil
	case exists(dir, "bun.lock"), exists(dir, "bun.lockb"):
		return "bun run test", nil
	case withArgs:
		return "npm test --silent --", nil
	}
	return "npm test --silent", nil
}

// A command is a suite that always runs as a whole, because watchd cannot tell which files it reads.
type command struct {
	setup engine.Setup
	line  string
}

func (c *command) describe() string { return "runs `" + c.line + "`" }

func (c *command) isCode(path string) bool {
	return filekind.IsCode(path) && !isOutput(c.setup.Config.Name(path))
}

func (c *command) matters(path string) bool {
	name := c.setup.Config.Name(path)
	switch {
	case c.isCode(path), c.setup.Config.IsWatched(path):
		return true
	case isOutput(name):
		return false
	}
	return filekind.IsTemplate(name) || filekind.IsSettings(name) || filekind.IsEnv(name) ||
		slices.Contains([]string{".json", ".snap", ".css", ".mod"}, filepath.Ext(name)) && name[0] != '.' ||
		paths.InFolder(name, "test", "tests", "spec", "testdata", "fixtures", "__fixtures__") && !paths.InFolder(name, "__pycache__")
}

func isOutput(name string) bool {
	return paths.InFolder(name, "coverage", "dist", "build", "target", "tmp")
}

func (*command) plan(context.Context, []string) ([]string, bool, error) { return nil, true, nil }

func (*command) inputs() watcher.Inputs { return watcher.Inputs{} }

func (c *command) run(ctx context.Context, _ []string) (end Event) {
	cmd := proctree.Shell(c.line)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.setup.Config.Dir, c.setup.Shell.Stdout, c.setup.Shell.Stderr
	if err := proctree.Run(ctx, cmd); err != nil {
		end.Failures = []string{fmt.Sprintf("`%s`: %v", c.line, err)}
	}
	return end
}
