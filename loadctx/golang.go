package loadctx

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/loadctx/internal/child"
	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/unload"
)

const pluginPackage = "github.com/watchd-dev/watchd/loadctx/goplugin"

var errOtherProgram = errors.New("it does not import " + pluginPackage)

// LoadGo starts a plugin that is written in Go, as a context with one module. The path is that of an executable,
// or of a directory with a main package, which the go command on PATH then builds. The program calls
// goplugin.Serve. A compile error is returned as [compiler.Diagnostics].
//
// The plugin is a process with the host's privileges, and the context is collected when that has ended. If it
// crashes, calls fail with its stack, and OnError is told. Env is its whole environment, and Stdout and Stderr get
// its output. Modules, Shared, Require, OnError, Loading and Permanent work as for a script. The other options
// do not apply.
func (h *Host) LoadGo(ctx context.Context, name, path string, opts Options) (*Context, *Module, error) {
	path, err := filepath.Abs(path)
	var info os.FileInfo
	if err == nil {
		info, err = os.Stat(path)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("load %s: %w", name, err)
	}
	program := goProgram{executable: path}
	if info.IsDir() {
		builder := gobuild.New(gobuild.Options{Dir: path})
		defer builder.Close()
		if program, err = h.buildGo(ctx, builder, name); err != nil {
			return nil, nil, err
		}
	}
	m, err := h.startGo(ctx, name, program, opts)
	if err != nil {
		return nil, nil, err
	}
	return m.owner, m, nil
}

// A goProgram is a plugin's executable.
type goProgram struct {
	executable  string
	isTemporary bool // the host has built it, in a directory of its own
	isPatched   bool
	onCrash     func(error) // or nil
}

func (p goProgram) remove() {
	if p.isTemporary {
		_ = os.RemoveAll(filepath.Dir(p.executable)) // what is left goes when the host is closed
	}
}

func (h *Host) buildGo(ctx context.Context, builder *gobuild.Builder, name string) (goProgram, error) {
	if h.isClosed() {
		return goProgram{}, errHostClosed
	}
	dir, err := h.scratch.NewDir()
	if err != nil {
		return goProgram{}, err
	}
	p := goProgram{executable: filepath.Join(dir, paths.Executable("plugin")), isTemporary: true}
	built, err := builder.Build(ctx, p.executable)
	if err == nil && !builder.Imports(pluginPackage) { // it may be a tool, which must not be run
		err = fmt.Errorf("%s is no plugin: %w", name, errOtherProgram)
	}
	p.isPatched = built.Method == gobuild.Patch
	if err != nil {
		p.remove()
	}
	return p, err
}

// startGo takes the program over, and removes it when the context has ended.
func (h *Host) startGo(ctx context.Context, name string, program goProgram, opts Options) (*Module, error) {
	c := newCore(h, name, opts)
	c.isGo = true
	var started *child.Child
	created, err := c.open(opts, func() (err error) {
		started, err = child.StartPlugin(ctx, program.executable, shell.Environ(opts.Env), child.Options{
			Tracker: h.Tracker, Name: name, Life: unload.Options{Loading: true, Permanent: opts.Permanent}, Host: c, Stdout: opts.Stdout, Stderr: opts.Stderr,
		})
		if err != nil {
			return err
		}
		return c.adopt(started)
	})
	if err != nil {
		program.remove()
		return nil, err
	}
	context.AfterFunc(c.life.Context(), program.remove)

	specifiers := slices.AppendSeq(slices.Collect(maps.Keys(opts.Modules)), maps.Keys(opts.Shared))
	m, err := created.link(ctx, name, nil, specifiers, newExternals(c.options()), nil)
	if err == nil {
		err = m.checkRequired(ctx)
	}
	if err == nil && !opts.Loading {
		err = c.life.Activate()
	}
	if err != nil {
		_ = c.life.UnloadWithin(0)
		return nil, err
	}
	go c.reportCrash(started, program.onCrash)
	return m, nil
}

// reportCrash tells of a plugin that ends before it is unloaded.
func (c *core) reportCrash(started *child.Child, also func(error)) {
	select {
	case <-c.life.Unloading():
		return
	case <-started.Disconnected():
	}
	if c.life.State() == unload.Active {
		err := started.Ended(context.Background())
		_ = govalue.Protect(func() error { c.report(err); return nil }) // a panic in OnError has nowhere to go
		if also != nil {
			also(err)
		}
	}
}
