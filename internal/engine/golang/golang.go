// Package golang is the engine that builds and runs a Go program.
package golang

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/gobuild/templgen"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// Engine is an [engine.Engine].
type Engine struct {
	setup    engine.Setup
	source   string // the absolute directory of the main package
	name     string // of the executable
	compiler *compiler.Go
	launcher *launch.Launcher
	binary   string // the result of the last good build, in a directory of its own

	texts         templgen.Texts
	cacheDir      string // where the app runs from, unless the settings name a place
	mentionedData bool
}

// Flags returns the flags for the go command that the settings ask for.
func Flags(cfg *config.Config) []string {
	flags := slices.Clone(cfg.BuildFlag)
	if cfg.Tags != "" {
		flags = append(flags, "-tags="+cfg.Tags)
	}
	return flags
}

// New returns the engine for a main package.
func New(setup engine.Setup, pkg string) *Engine {
	cfg := setup.Config
	source := cfg.Path(pkg)
	if filepath.Ext(source) == ".go" {
		source = filepath.Dir(source)
	}
	name := filepath.Base(source)
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	return &Engine{
		texts: templgen.Texts{Root: cfg.Dir},
		setup: setup, source: source, name: name, launcher: launch.New(setup),
		compiler: compiler.NewGo(compiler.GoOptions{Dir: cfg.Dir, Package: pkg, Flags: Flags(cfg), Debug: cfg.Debug}),
	}
}

// Name is "go".
func (*Engine) Name() string { return "go" }

// Changed asks for a compile only if the build reads the file. Templates and settings restart the last binary.
func (e *Engine) Changed(path string) engine.Need {
	cfg := e.setup.Config
	switch name := cfg.Name(path); {
	case e.compiler.Changed(path): // it remembers the file for its next build in either case
		if e.texts.OnlyTextChanged(path) {
			return engine.Restart
		}
		return engine.Compile
	case filepath.Ext(path) == ".go", path == cfg.Executable:
		return engine.Nothing
	case cfg.Reloads != nil:
		if cfg.Reloads(name) {
			return engine.Restart
		}
	case e.setup.Config.IsWatched(path) && engine.BrowserNeed(path) == engine.Nothing:
		return engine.Restart
	case slices.Contains(strings.Split(name, "/"), "testdata"):
		return engine.Nothing
	case filekind.IsTemplate(name), filekind.IsSettings(name):
		return engine.Restart
	}
	return engine.BrowserNeed(path)
}

// Supersedes is true for Go source.
func (*Engine) Supersedes(path string) bool { return golist.IsSource(path) }

// Compile builds into a new directory, so that no running binary is overwritten.
func (e *Engine) Compile(ctx context.Context) error {
	dir, err := e.setup.Scratch.NewDir()
	if err != nil {
		return err
	}
	binary, began := filepath.Join(dir, e.name), time.Now()
	if err := e.compiler.Compile(ctx, binary); err != nil {
		_ = os.RemoveAll(dir)
		return err
	}
	e.removeBinary()
	e.binary = binary
	if e.setup.Config.Auto {
		e.texts.Built(binary, e.Inputs().Files, began)
	}
	return nil
}

// Inputs returns what the build reads, according to go list.
func (e *Engine) Inputs() report.Inputs { return e.compiler.Inputs() }

// Load starts the last binary, from the same path as every generation before it. So what
// the app writes beside its executable is still there, and a firewall that knows the path does not ask again.
func (e *Engine) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	if _, err := os.Stat(e.binary); err != nil { // somebody has cleaned the cache
		if err := e.Compile(ctx); err != nil {
			return nil, err
		}
	}
	executable := e.setup.Config.Executable
	if executable == "" {
		dir, err := e.setup.Scratch.AppDir(e.source)
		if err != nil {
			return nil, err
		}
		executable, e.cacheDir = filepath.Join(dir, e.name), dir
	}
	return e.launcher.Load(ctx, req, func(context.Context) (*launch.Instance, error) { return e.start(req, executable) })
}

func (e *Engine) start(req engine.Request, executable string) (in *launch.Instance, err error) {
	cmd, cleanUp := exec.Command(executable, e.setup.Config.Args...), func() {}
	if e.texts.IsAhead() {
		dir, err := e.setup.Scratch.NewDir()
		if err != nil {
			return nil, err
		}
		cleanUp = func() { _ = os.RemoveAll(dir) }
		cmd.Env, err = e.texts.Write(dir)
		if err != nil {
			cleanUp()
			return nil, err
		}
	}
	err = e.setup.Scratch.Install(e.binary, executable, func() (err error) {
		in, err = e.launcher.Start(req, func(int) *exec.Cmd { return cmd })
		return err
	})
	if err != nil {
		cleanUp()
		return nil, err
	}
	context.AfterFunc(in.Lifetime.Context(), cleanUp)
	return in, nil
}

// mentionData says, once, where the app's files are if it has written any beside its executable in the cache.
func (e *Engine) mentionData() {
	entries, _ := os.ReadDir(e.cacheDir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), e.name) && !e.mentionedData {
			e.mentionedData = true
			e.setup.Notice("the app keeps %s beside its executable, in %s. It stays there from run to run", entry.Name(), e.cacheDir)
		}
	}
}

// Anticipate prepares direct builds, which call the compiler and the linker without the go command.
func (e *Engine) Anticipate(engine.Request) {
	e.mentionData()
	if e.setup.Config.DirectBuild {
		e.compiler.Prepare(e.setup.Scratch.NewDir)
	}
}

// Close removes all that was built.
func (e *Engine) Close() {
	e.compiler.Close()
	e.removeBinary()
}

func (e *Engine) removeBinary() {
	if e.binary != "" {
		_ = os.RemoveAll(filepath.Dir(e.binary))
	}
}
