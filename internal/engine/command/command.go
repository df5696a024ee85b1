// Package command is the engine that runs the user's own build and run commands.
package command

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/proctree"
	"github.com/watchd-dev/watchd/internal/shellwords"
)

// Engine is an [engine.Engine].
type Engine struct {
	setup    engine.Setup
	launcher *launch.Launcher
}

// New returns the engine for the commands in the settings.
func New(setup engine.Setup) *Engine { return &Engine{setup: setup, launcher: launch.New(setup)} }

// Name is "command".
func (*Engine) Name() string { return "command" }

// Changed goes by the kind of file, since the commands do not say what they read.
// Logs, databases, uploads and binaries cause nothing.
func (e *Engine) Changed(path string) engine.Need {
	cfg := e.setup.Config
	name, need := cfg.Name(path), engine.BrowserNeed(path)
	switch {
	case cfg.Air.Matches != nil:
		if cfg.Air.Matches(name) {
			return engine.Compile
		}
	case e.setup.IsWatched(path):
		return engine.Compile
	case isOutput(name) && cfg.Build != "":
		return engine.Nothing
	case need == engine.Refresh && isPublic(name):
	case engine.IsCode(name), engine.IsTemplate(name), engine.IsSettings(name), isManifest(name), filepath.Ext(name) == ".txt" && !inDir(name, "uploads", "logs", "log", "tmp", "data"):
		return engine.Compile
	}
	return need
}

func inDir(name string, dirs ...string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return slices.Contains(dirs, part) })
}

func isOutput(name string) bool {
	return inDir(name, "target", "dist", "build", "out", "bin", "obj", "tmp", ".next")
}

func isPublic(name string) bool { return inDir(name, "public", "static", "assets", "wwwroot") }

func isManifest(name string) bool {
	return slices.Contains([]string{"go.mod", "go.sum", "go.work", "Makefile", "Gemfile", "pom.xml", "build.gradle"}, filepath.Base(name))
}

// Supersedes holds for nothing that a build may write itself.
func (e *Engine) Supersedes(path string) bool {
	return e.setup.Config.Build == "" && engine.IsCode(path)
}

// Compile runs the build command, if there is one.
func (e *Engine) Compile(ctx context.Context) error {
	cfg := e.setup.Config
	if cfg.Build == "" {
		return nil
	}
	if cfg.Air.TmpDir != "" {
		if err := os.MkdirAll(cfg.Path(cfg.Air.TmpDir), 0o755); err != nil {
			return err
		}
	}
	return e.setup.Shell(ctx, cfg.Build)
}

// Inputs is empty: the watcher's own view of the project has to do.
func (*Engine) Inputs() compiler.Inputs { return compiler.Inputs{} }

// Load runs the run command, with the app's arguments after it.
func (e *Engine) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	line := strings.TrimSpace(e.setup.Config.Run + " " + shellwords.Join(e.setup.Config.Args))
	return e.launcher.Load(ctx, req, func(context.Context) (*launch.Instance, error) {
		return e.launcher.Start(req, func(int) *exec.Cmd { return proctree.Shell(line) })
	})
}

// Anticipate does nothing.
func (*Engine) Anticipate(engine.Request) {}

// Close does nothing.
func (*Engine) Close() {}
