// Package golang is the engine that builds and runs a Go program.
package golang

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/gobuild"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/gobuild/templgen"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// Engine is an [engine.Engine].
type Engine struct {
	setup    engine.Setup
	source   string // the absolute directory of the main package
	name     string // of the executable
	builder  *gobuild.Builder
	launcher *launch.Launcher
	binary   string         // the result of the last good build, in a directory of its own
	built    gobuild.Result // how it was made
	isFresh  bool           // no generation has run from it

	texts           templgen.Texts
	cacheDir        string // where the app runs from, unless the settings name a place
	mentionedData   bool
	mentionedDirect bool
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
	name := paths.Executable(filepath.Base(source))
	isServed := setup.Ports != nil
	opts := gobuild.Options{
		Dir: cfg.Dir, Package: pkg, Flags: Flags(cfg), Env: cfg.GoEnv, Debug: cfg.Debug,
		Quick: isServed && !cfg.Optimize, Patch: isServed && cfg.DirectBuild && cfg.PatchLink,
		Slower: func(used gobuild.Method, reason string) { setup.Notice(slowerBuilds(used), reason) },
	}
	if isServed && cfg.DirectBuild {
		opts.NewDir = setup.Scratch.NewDir
	}
	return &Engine{
		texts: templgen.Texts{Root: cfg.Dir},
		setup: setup, source: source, name: name, launcher: launch.New(setup),
		builder: gobuild.New(opts),
	}
}

// slowerBuilds returns the format of the notice that the fast path is off.
func slowerBuilds(used gobuild.Method) string {
	if used == gobuild.Link {
		return "Go edits take the linker, which is slower than a patch: %s"
	}
	return "Go edits take go build, which is slower than a direct build: %s"
}

// Name is "go".
func (*Engine) Name() string { return "go" }

// Changed asks for a compile only if the build reads the file. Templates and settings restart the last binary.
func (e *Engine) Changed(path string) engine.Need {
	cfg := e.setup.Config
	switch name := cfg.Name(path); {
	case e.builder.Changed(path): // it remembers the file for its next build in either case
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
	built, err := e.builder.Build(ctx, binary)
	if err != nil {
		_ = os.RemoveAll(dir)
		return err
	}
	e.removeBinary()
	e.binary, e.built, e.isFresh = binary, built, true
	if e.setup.Config.Auto {
		e.texts.Built(binary, e.Inputs().Files, began)
	}
	return nil
}

// Inputs returns what the build reads, according to go list.
func (e *Engine) Inputs() report.Inputs { return e.builder.Inputs() }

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
	var last *launch.Instance
	g, err := e.launcher.Load(ctx, req, func(context.Context) (_ *launch.Instance, err error) {
		last, err = e.start(req, executable)
		return last, err
	})
	isPatched := e.built.Method == gobuild.Patch
	if err != nil {
		if !isPatched || last == nil || !e.distrustPatch(last) {
			return nil, err
		}
		if err := e.Compile(ctx); err != nil {
			return nil, err
		}
		return e.Load(ctx, req)
	}
	if e.isFresh {
		g.Build, g.BuildReason, e.isFresh = string(e.built.Method), e.built.Reason, false
	}
	if isPatched {
		g.WantsRebuild = func() bool { return e.distrustPatch(last) }
	}
	return g, nil
}

// distrustPatch reports whether a patched instance has died in a way that the patch may have caused. If so, it
// tells the user, and the next build uses the linker.
func (e *Engine) distrustPatch(in *launch.Instance) bool {
	fatal := in.FatalError()
	if fatal == "" {
		return false
	}
	e.setup.Notice("the patched executable died of %q, so it is linked properly and started again. If only patched ones fail, use --patch-link=false", fatal)
	e.builder.Relink()
	return true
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
	entries, _ := sharedfile.ReadDir(e.cacheDir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), e.name) && !e.mentionedData {
			e.mentionedData = true
			e.setup.Notice("the app keeps %s beside its executable, in %s. It stays there from run to run", entry.Name(), e.cacheDir)
		}
	}
}

// Anticipate prepares the builds that do without the go command and the linker.
func (e *Engine) Anticipate(engine.Request) {
	e.mentionData()
	if e.setup.Config.DirectBuild {
		e.builder.Prepare(e.setup.Scratch.NewDir)
	} else if !e.mentionedDirect {
		e.mentionedDirect = true
		e.setup.Notice(slowerBuilds(gobuild.GoBuild), "--direct-build is off")
	}
}

// Close removes all that was built.
func (e *Engine) Close() {
	e.builder.Close()
	e.removeBinary()
}

func (e *Engine) removeBinary() {
	if e.binary != "" {
		_ = os.RemoveAll(filepath.Dir(e.binary))
	}
}
