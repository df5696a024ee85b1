package loadctx

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/watcher"
)

// ErrNoPlugin is the error of a call to a plugin that is not in its directory, or has never loaded.
var ErrNoPlugin = errors.New("no such plugin")

// WatchOptions configure a [Directory].
type WatchOptions struct {
	// Context configures the context of each plugin.
	Context Options
	// ContextFor, if set, takes the place of Context. It is asked before each load of the named plugin.
	ContextFor func(name string) Options
	// Drain is how long a replaced plugin's calls may take. Zero is no limit.
	Drain time.Duration
	// LoadTimeout is how long a plugin may take to load, once it is compiled. The default is 30 s.
	LoadTimeout time.Duration
	// OnReload is called each time a plugin has loaded, has failed to load, or has been removed,
	// in which case err is [ErrNoPlugin]. By default failures go to the host's OnError.
	OnReload func(name string, err error)
}

// A Directory keeps a context for each plugin in a directory, and replaces it when
// any file that the plugin imports is saved. Calls in flight finish on the old
// code. A version that fails to load leaves the one before it in place.
//
// A plugin is a script file (greeter.ts), a directory with an index file (greeter/index.ts), or
// a directory with a Go main package, as for [Host.LoadGo]. Names that start with "_" or "." are
// left out, which suits files that plugins import.
//
// Each plugin reloads on its own, so one that hangs delays no other. OnReload, ContextFor and
// [Options.Resolve] are each called for one plugin at a time.
type Directory struct {
	host    *Host
	opts    WatchOptions
	watcher *watcher.Watcher
	cancel  context.CancelCauseFunc
	wake    chan struct{}
	done    chan struct{}

	notifying, asking sync.Mutex // for OnReload; for ContextFor and Resolve
	reading           sync.Mutex // for inputs, and for giving them to the watcher
	inputs            map[string]watcher.Inputs

	mu        sync.Mutex
	reloaders map[string]*reloader // only the directory's goroutine changes the map
	current   map[string]*Module
}

// Watch loads the plugins in dir, in the order of their names, and from then on follows it until ctx ends, or
// the result or the host is closed.
func (h *Host) Watch(ctx context.Context, dir string, opts WatchOptions) (*Directory, error) {
	if opts.LoadTimeout == 0 {
		opts.LoadTimeout = 30 * time.Second
	}
	d := &Directory{
		host: h, opts: opts, wake: make(chan struct{}, 1), done: make(chan struct{}),
		inputs: map[string]watcher.Inputs{}, reloaders: map[string]*reloader{}, current: map[string]*Module{},
	}
	var err error
	d.watcher, err = watcher.New(dir, d.onChanges, watcher.Options{})
	if err != nil {
		return nil, err
	}
	ctx, d.cancel = context.WithCancelCause(ctx)
	h.mu.Lock()
	if h.directories == nil {
		d.cancel(errHostClosed)
	} else {
		h.directories[d] = struct{}{}
	}
	h.mu.Unlock()
	d.update(ctx, true)
	go d.run(ctx)
	return d, nil
}

// Names lists the plugins that can be called, sorted.
func (d *Directory) Names() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Sorted(maps.Keys(d.current))
}

// Close stops watching and begins to unload every plugin. It can be repeated.
func (d *Directory) Close() error {
	d.cancel(nil)
	<-d.done
	return nil
}

func (d *Directory) onChanges(b watcher.Batch) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range d.reloaders {
		r.add(b.Changes)
	}
	wakeUp(d.wake)
}

func wakeUp(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (d *Directory) run(ctx context.Context) {
	defer close(d.done)
	for ctx.Err() == nil {
		select {
		case <-d.wake:
			d.update(ctx, false)
		case <-ctx.Done():
		}
	}
	for name := range d.reloaders {
		d.stopReloader(name)
		if !errors.Is(context.Cause(ctx), errHostClosed) { // the host unloads them itself, with its own deadline
			d.replace(name, nil)
		}
	}
	_ = d.watcher.Close()
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	delete(d.host.directories, d)
}

// update gives each plugin that is now in the directory a reloader, and ends the others.
func (d *Directory) update(ctx context.Context, awaitLoads bool) {
	entries := pluginEntries(d.watcher.Root())
	for name, r := range d.reloaders {
		if entries[name] == "" && r.entry == name && hasGoFiles(filepath.Join(d.watcher.Root(), name)) {
			entries[name] = name // its package clause may be broken for now
		}
		if entries[name] != r.entry {
			d.stopReloader(name)
		}
		if entries[name] == "" && !r.isOtherProgram.Load() {
			d.replace(name, nil)
			d.notifyReload(name, ErrNoPlugin)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if d.reloaders[name] == nil && ctx.Err() == nil {
			d.mu.Lock() // so that no change comes between its first read and its place in the map
			r := startReloader(ctx, d, name, entries[name])
			d.reloaders[name] = r
			d.mu.Unlock()
			if awaitLoads {
				<-r.triedOnce
			}
		}
	}
}

func (d *Directory) stopReloader(name string) {
	d.reloaders[name].stop()
	d.reading.Lock()
	delete(d.inputs, name)
	d.reading.Unlock()
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.reloaders, name)
}

// beginReading is [watcher.Watcher.Reading] for the build of one plugin.
func (d *Directory) beginReading(name string) (done func(watcher.Inputs)) {
	doneReading := d.watcher.Reading()
	return func(own watcher.Inputs) {
		d.reading.Lock()
		defer d.reading.Unlock()
		d.inputs[name] = own
		var all watcher.Inputs
		for _, name := range slices.Sorted(maps.Keys(d.inputs)) {
			in := d.inputs[name]
			all.Files, all.Dirs, all.Trees = append(all.Files, in.Files...), append(all.Dirs, in.Dirs...), append(all.Trees, in.Trees...)
		}
		doneReading(all)
	}
}

// optionsFor returns the options for the next context of a plugin.
func (d *Directory) optionsFor(name string) (opts Options, err error) {
	opts = d.opts.Context
	if d.opts.ContextFor != nil {
		d.asking.Lock()
		defer d.asking.Unlock()
		err = govalue.Protect(func() error { opts = d.opts.ContextFor(name); return nil })
	}
	if resolve := opts.Resolve; resolve != nil {
		opts.Resolve = func(specifier, importer string) (Source, error) {
			d.asking.Lock()
			defer d.asking.Unlock()
			return resolve(specifier, importer)
		}
	}
	opts.Loading, opts.Permanent = true, false
	return opts, err
}

func (d *Directory) module(name string) *Module {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.current[name]
}

func (d *Directory) replace(name string, m *Module) {
	d.mu.Lock()
	old := d.current[name]
	d.current[name] = m
	if m == nil {
		delete(d.current, name)
	}
	d.mu.Unlock()
	if old != nil {
		d.retire(old.owner)
	}
}

func (d *Directory) retire(c *Context) {
	// Neither fails for a collectible context.
	if d.opts.Drain > 0 {
		_ = c.UnloadWithin(d.opts.Drain)
	} else {
		_ = c.Unload()
	}
}

func (d *Directory) notifyReload(name string, err error) {
	d.notifying.Lock()
	defer d.notifying.Unlock()
	if d.opts.OnReload != nil {
		if err := govalue.Protect(func() error { d.opts.OnReload(name, err); return nil }); err != nil {
			d.host.onError(fmt.Errorf("OnReload for plugin %s: %w", name, err))
		}
	} else if err != nil && !errors.Is(err, ErrNoPlugin) {
		d.host.onError(fmt.Errorf("load plugin %s: %w", name, err))
	}
}

// pluginEntries maps each plugin's name to its entry file. That of a Go plugin is its directory, and so its name.
func pluginEntries(dir string) map[string]string {
	extensions := slices.DeleteFunc(filekind.ScriptExtensions(), filekind.IsCommonJS)
	entries := map[string]string{}
	listing, _ := sharedfile.ReadDir(dir) // a directory that is gone has no plugins
	for _, e := range listing {
		name, ext := e.Name(), filepath.Ext(e.Name())
		stem := strings.TrimSuffix(name, ext)
		switch {
		case name[0] == '_', name[0] == '.', slices.Contains([]string{".d", ".test", ".spec"}, filepath.Ext(stem)):
		case slices.Contains(extensions, ext) && !e.IsDir():
			entries[stem] = name
		default:
			if pkg, _ := sharedfile.GoContext().ImportDir(filepath.Join(dir, name), 0); pkg.IsCommand() { // its build reports any error
				entries[name] = name
			}
			for _, ext := range slices.Backward(extensions) {
				if _, err := os.Stat(filepath.Join(dir, name, "index"+ext)); err == nil {
					entries[name] = filepath.Join(name, "index"+ext)
				}
			}
		}
	}
	return entries
}

func hasGoFiles(dir string) bool {
	listing, _ := sharedfile.ReadDir(dir)
	return slices.ContainsFunc(listing, func(e os.DirEntry) bool { return filepath.Ext(e.Name()) == ".go" })
}
