// Package command is the engine that runs the user's own build and run commands.
package command

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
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

// Changed decides by the kind of file, since the commands do not say what they read. Logs, databases, uploads
// and binaries cause no reload.
func (e *Engine) Changed(path string) engine.Need {
	cfg := e.setup.Config
	name, need := cfg.Name(path), engine.BrowserNeed(path)
	switch {
	case cfg.Reloads != nil && cfg.Imported:
		if cfg.Reloads(name) {
			return engine.Compile
		}
	case e.setup.Config.IsWatched(path):
		return engine.Compile
	case isOutput(name) && cfg.Build != "":
		return engine.Nothing
	case need == engine.Refresh && isPublic(name):
	case filekind.IsCode(name), filekind.IsTemplate(name), filekind.IsSettings(name), isManifest(name), filepath.Ext(name) == ".txt" && !paths.InFolder(name, "uploads", "logs", "log", "tmp", "data"):
		return engine.Compile
	}
	return need
}

func isOutput(name string) bool {
	return paths.InFolder(name, "target", "dist", "build", "out", "bin", "obj", "tmp", ".next")
}

func isPublic(name string) bool { return paths.InFolder(name, "public", "static", "assets", "wwwroot") }

func isManifest(name string) bool {
	return slices.Contains([]string{"go.mod", "go.sum", "go.work", "Makefile", "Gemfile", "pom.xml", "build.gradle"}, filepath.Base(name))
}

// Supersedes is true for code, but only if there is no build command, which might write that code itself.
func (e *Engine) Supersedes(path string) bool {
	return e.setup.Config.Build == "" && filekind.IsCode(path)
}

// Compile runs the build command, if there is one.
func (e *Engine) Compile(ctx context.Context) error {
	cfg := e.setup.Config
	if cfg.Build == "" {
		return nil
	}
	if cfg.BuildDir != "" {
		if err := os.MkdirAll(cfg.Path(cfg.BuildDir), 0o755); err != nil {
			return err
		}
	}
	runner := e.setup.Shell
	runner.Helpers = nil
	return runner.Run(ctx, cfg.Build)
}

// Inputs returns nothing, since the commands do not say what they read. Only the watcher's usual files are
// watched.
func (*Engine) Inputs() report.Inputs { return report.Inputs{} }

// Load runs the run command, with the app's arguments after it.
func (e *Engine) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	return e.launcher.Load(ctx, req, func(context.Context) (*launch.Instance, error) {
		return e.launcher.Start(req, func(port int) *exec.Cmd { return proctree.Shell(runLine(e.setup.Config, port)) })
	})
}

var portVariable = regexp.MustCompile(`\$PORT\b|\$\{PORT\}`)

// runLine makes $PORT work in Windows' shell too, so that a team can share its settings.
func runLine(cfg *config.Config, port int) string {
	run := cfg.Run
	if runtime.GOOS == "windows" {
		run = portVariable.ReplaceAllString(run, strconv.Itoa(port))
	}
	return strings.TrimSpace(run + " " + shellwords.Join(cfg.Args))
}

// Anticipate does nothing.
func (*Engine) Anticipate(engine.Request) {}

// Close does nothing.
func (*Engine) Close() {}
