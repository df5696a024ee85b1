package loadctx

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/gobuild"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/watcher"
)

// A reloader is the goroutine that compiles and loads one plugin of a directory, again and again.
type reloader struct {
	dir         *Directory
	name, entry string
	cancel      context.CancelFunc
	wake        chan struct{}
	triedOnce   chan struct{} // closed after the first load, whatever came of it
	done        chan struct{}

	badPatch       atomic.Bool // a patched executable has died in a way that the patch may have caused
	isOtherProgram atomic.Bool // it is a main package, and has never been a plugin

	mu      sync.Mutex
	changed []string

	// Only the goroutine uses these. One of the first two is set.
	script  *compiler.Script
	builder *gobuild.Builder
	opts    Options // of the load under way
}

// A loader makes a context, which is still loading, from what was compiled.
type loader func(context.Context) (*Module, error)

func startReloader(ctx context.Context, d *Directory, name, entry string) *reloader {
	r := &reloader{dir: d, name: name, entry: entry, wake: make(chan struct{}, 1), triedOnce: make(chan struct{}), done: make(chan struct{})}
	if entry == name {
		r.builder = gobuild.New(gobuild.Options{Dir: filepath.Join(d.watcher.Root(), entry), Patch: true, NewDir: d.host.scratch.NewDir})
	} else {
		r.script = compiler.NewScript(compiler.ScriptOptions{
			Dir: d.watcher.Root(), Entry: entry, Confine: true, Cache: &d.host.cache,
			External: func(specifier, importer string) bool {
				ex := newExternals(r.opts)
				return ex.claims(specifier, importer) || ex.err != nil // Load will get the same error and report it
			},
		})
	}
	ctx, r.cancel = context.WithCancel(ctx)
	go r.run(ctx)
	return r
}

func (r *reloader) stop() {
	r.cancel()
	<-r.done
}

func (r *reloader) add(changes []watcher.Change) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, change := range changes {
		r.changed = append(r.changed, change.Path)
	}
	wakeUp(r.wake)
}

// takeChanges reports whether the plugin has to be compiled again.
func (r *reloader) takeChanges() (stale bool) {
	r.mu.Lock()
	changed := r.changed
	r.changed = nil
	r.mu.Unlock()
	if stale = r.badPatch.Swap(false); stale {
		r.builder.Relink()
	}
	for _, path := range changed {
		if r.script != nil && r.script.Changed(path) || r.builder != nil && r.builder.Changed(path) {
			stale = true
		}
	}
	return stale
}

func (r *reloader) run(ctx context.Context) {
	defer close(r.done)
	tried := sync.OnceFunc(func() { close(r.triedOnce) })
	defer tried()
	if r.builder != nil {
		defer r.builder.Close()
	}
	for stale := true; ctx.Err() == nil; {
		if stale {
			stale = r.reload(ctx)
			continue
		}
		tried()
		if r.builder != nil {
			r.builder.Prepare(r.dir.host.scratch.NewDir)
		}
		select {
		case <-r.wake:
			stale = r.takeChanges()
		case <-ctx.Done():
		}
	}
}

// reload tries one version of the plugin, and reports whether there is a newer one already.
func (r *reloader) reload(ctx context.Context) (stale bool) {
	doneReading := r.dir.beginReading(r.name)
	load, err := r.compile(ctx)
	if r.script != nil {
		doneReading(r.script.Inputs())
	} else {
		doneReading(r.builder.Inputs())
	}
	var m *Module
	if err == nil {
		m, stale, err = r.loadUnlessSuperseded(ctx, load)
	}
	if err == nil {
		r.dir.replace(r.name, m)
	}
	r.isOtherProgram.Store(errors.Is(err, errOtherProgram) && r.dir.module(r.name) == nil)
	switch {
	case err == nil:
		r.dir.notifyReload(r.name, nil)
	case stale, r.isOtherProgram.Load(), ctx.Err() != nil:
	case r.isRemoved():
		wakeUp(r.dir.wake) // it reports that, in place of the error that has followed from it
	default:
		r.dir.notifyReload(r.name, err)
	}
	return stale
}

func (r *reloader) isRemoved() bool {
	path := filepath.Join(r.dir.watcher.Root(), r.entry)
	if r.builder != nil {
		return !hasGoFiles(path)
	}
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func (r *reloader) compile(ctx context.Context) (_ loader, err error) {
	if r.opts, err = r.dir.optionsFor(r.name); err != nil {
		return nil, fmt.Errorf("ContextFor: %w", err)
	}
	if r.script != nil {
		program, err := r.script.Compile(ctx)
		return func(ctx context.Context) (*Module, error) { return r.loadScript(ctx, program) }, err
	}
	program, err := r.dir.host.buildGo(ctx, r.builder, r.name)
	return func(ctx context.Context) (*Module, error) { return r.loadGo(ctx, program) }, err
}

// loadUnlessSuperseded gives a load up when the plugin is saved again, so that a fix does not wait for a version that hangs.
func (r *reloader) loadUnlessSuperseded(ctx context.Context, load loader) (m *Module, stale bool, err error) {
	limit := r.dir.opts.LoadTimeout
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("%s has not finished loading within %v: %w", r.name, limit, context.DeadlineExceeded))
	defer cancel()
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		if m, err = load(ctx); err == nil {
			if err = m.owner.Activate(); err != nil {
				r.dir.retire(m.owner)
			}
		}
	}()
	for {
		select {
		case <-finished:
			if errors.Is(err, context.DeadlineExceeded) && ctx.Err() != nil {
				err = context.Cause(ctx)
			}
			return m, r.takeChanges() || stale, err
		case <-r.wake:
			if r.takeChanges() {
				stale = true
				cancel()
			}
		}
	}
}

func (r *reloader) loadScript(ctx context.Context, program *compiler.Program) (*Module, error) {
	c, err := r.dir.host.New(r.name, r.opts)
	if err != nil {
		return nil, err
	}
	if old := r.dir.module(r.name); old != nil && old.owner.core.local != nil && c.core.local != nil {
		soon, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		if err := c.Inherit(soon, old.owner); err != nil {
			c.core.report(err)
		}
	}
	m, err := c.Load(ctx, Compiled(program))
	if err != nil {
		r.dir.retire(c)
	}
	return m, err
}

func (r *reloader) loadGo(ctx context.Context, program goProgram) (*Module, error) {
	program.onCrash = func(err error) {
		if program.isPatched && tooloutput.FatalError(err.Error()) != "" {
			r.badPatch.Store(true)
			wakeUp(r.wake)
		}
	}
	m, err := r.dir.host.startGo(ctx, r.name, program, r.opts)
	if err != nil {
		program.onCrash(err)
	}
	return m, err
}
