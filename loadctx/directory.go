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

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/watcher"
)

// ErrNoPlugin is the error of a call to a plugin that is not in its directory, or has never loaded.
var ErrNoPlugin = errors.New("no such plugin")

// WatchOptions configure a [Directory].
type WatchOptions struct {
	// Context configures the context of each plugin.
	Context Options
	// Drain is how long a replaced plugin's calls may take. Zero is no limit.
	Drain time.Duration
	// LoadTimeout is how long a plugin may take to load. The default is 30 s.
	LoadTimeout time.Duration
	// OnReload is called each time a plugin has loaded, has failed to load, or has been removed,
	// in which case err is [ErrNoPlugin]. By default failures go to the host's OnError.
	OnReload func(name string, err error)
}

// A Directory keeps a context for each plugin in a directory, and replaces it when
// any file that the plugin imports is saved. Calls in flight finish on the old
// code. A version that fails to load leaves the one before it in place.
//
// A plugin is a script file (greeter.ts) or a directory with an index file
// (greeter/index.ts). Names that start with "_" or "." are left out, which suits
// files that plugins import.
type Directory struct {
	host    *Host
	opts    WatchOptions
	watcher *watcher.Watcher
	cancel  context.CancelFunc
	wake    chan struct{}
	done    chan struct{}
	builds  map[string]*pluginBuild // only for the goroutine that loads

	mu      sync.Mutex
	changed []string
	current map[string]*Module
}

type pluginBuild struct {
	entry  string
	script *compiler.Script
	stale  bool
}

// Watch loads the plugins in dir, and from then on follows it until ctx ends or
// the result is closed.
func (h *Host) Watch(ctx context.Context, dir string, opts WatchOptions) (*Directory, error) {
	if opts.LoadTimeout == 0 {
		opts.LoadTimeout = 30 * time.Second
	}
	opts.Context.Loading, opts.Context.Permanent = true, false
	d := &Directory{
		host: h, opts: opts, wake: make(chan struct{}, 1), done: make(chan struct{}),
		builds: map[string]*pluginBuild{}, current: map[string]*Module{},
	}
	var err error
	d.watcher, err = watcher.New(dir, d.onChanges, watcher.Options{})
	if err != nil {
		return nil, err
	}
	ctx, d.cancel = context.WithCancel(ctx)
	d.update(ctx)
	go d.run(ctx)
	return d, nil
}

// Names lists the plugins that can be called, sorted.
func (d *Directory) Names() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Sorted(maps.Keys(d.current))
}

// A Plugin is a [Target] that always leads to the newest version of a plugin.
type Plugin struct {
	dir  *Directory
	name string
}

// Plugin returns the target for the named plugin, which need not exist yet.
func (d *Directory) Plugin(name string) *Plugin { return &Plugin{d, name} }

func (p *Plugin) enter(kind, export string) (callSite, error) {
	p.dir.mu.Lock() // so that the version cannot be replaced before it is held
	defer p.dir.mu.Unlock()
	m := p.dir.current[p.name]
	if m == nil {
		return callSite{}, fmt.Errorf("%s: %w", p.name, ErrNoPlugin)
	}
	return m.enter(kind, export)
}

// Close stops watching and begins to unload every plugin. It can be repeated.
func (d *Directory) Close() error {
	d.cancel()
	<-d.done
	return nil
}

func (d *Directory) onChanges(b watcher.Batch) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, change := range b.Changes {
		d.changed = append(d.changed, change.Path)
	}
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

func (d *Directory) run(ctx context.Context) {
	defer close(d.done)
	for {
		select {
		case <-d.wake:
			d.update(ctx)
		case <-ctx.Done():
			_ = d.watcher.Close()
			for name := range d.builds {
				d.replace(name, nil)
			}
			d.builds = nil
			return
		}
	}
}

func (d *Directory) update(ctx context.Context) {
	d.mu.Lock()
	changed := d.changed
	d.changed = nil
	d.mu.Unlock()

	doneReading := d.watcher.Reading()
	entries := pluginEntries(d.watcher.Root())
	for name := range d.builds {
		if entries[name] == "" {
			delete(d.builds, name)
			d.replace(name, nil)
			d.notifyReload(name, ErrNoPlugin)
		}
	}
	var inputs watcher.Inputs
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		b := d.build(name, entries[name])
		for _, path := range changed {
			b.stale = b.script.Changed(path) || b.stale
		}
		if b.stale {
			b.stale = false
			d.notifyReload(name, d.reload(ctx, name, b.script))
		}
		in := b.script.Inputs()
		inputs.Files, inputs.Trees = append(inputs.Files, in.Files...), append(inputs.Trees, in.Trees...)
	}
	doneReading(inputs)
}

func (d *Directory) build(name, entry string) *pluginBuild {
	if b := d.builds[name]; b == nil || b.entry != entry {
		d.builds[name] = &pluginBuild{entry: entry, stale: true, script: compiler.NewScript(compiler.ScriptOptions{
			Dir: d.watcher.Root(), Entry: entry, Confine: true, Cache: &d.host.cache,
			External: func(specifier, importer string) bool {
				ex := newExternals(d.opts.Context)
				return ex.claims(specifier, importer) || ex.err != nil // Load will get the same error and report it
			},
		})}
	}
	return d.builds[name]
}

func (d *Directory) reload(ctx context.Context, name string, script *compiler.Script) error {
	ctx, cancel := context.WithTimeout(ctx, d.opts.LoadTimeout)
	defer cancel()
	program, err := script.Compile(ctx)
	if err != nil {
		return err
	}
	c, err := d.host.New(name, d.opts.Context)
	if err != nil {
		return err
	}
	if old := d.current[name]; old != nil && !d.opts.Context.Child { // only this goroutine writes the map
		soon, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		if err := c.Inherit(soon, old.owner); err != nil {
			c.core.report(err)
		}
	}
	m, err := c.Load(ctx, Compiled(program))
	if err == nil {
		err = c.Activate()
	}
	if err != nil {
		d.retire(c.Lifetime)
		return err
	}
	d.replace(name, m)
	return nil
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
		d.retire(old.owner.Lifetime)
	}
}

func (d *Directory) retire(life *unload.Lifetime) {
	// Neither fails for a collectible context.
	if d.opts.Drain > 0 {
		_ = life.UnloadWithin(d.opts.Drain)
	} else {
		_ = life.Unload()
	}
}

func (d *Directory) notifyReload(name string, err error) {
	if d.opts.OnReload != nil {
		if err := protect(func() error { d.opts.OnReload(name, err); return nil }); err != nil {
			d.host.onError(fmt.Errorf("OnReload for plugin %s: %w", name, err))
		}
	} else if err != nil && !errors.Is(err, ErrNoPlugin) {
		d.host.onError(fmt.Errorf("load plugin %s: %w", name, err))
	}
}

// pluginEntries maps each plugin's name to its entry file.
func pluginEntries(dir string) map[string]string {
	extensions := slices.DeleteFunc(filekind.ScriptExtensions(), filekind.IsCommonJS)
	entries := map[string]string{}
	listing, _ := os.ReadDir(dir) // a directory that is gone has no plugins
	for _, e := range listing {
		name, ext := e.Name(), filepath.Ext(e.Name())
		stem := strings.TrimSuffix(name, ext)
		switch {
		case name[0] == '_', name[0] == '.', slices.Contains([]string{".d", ".test", ".spec"}, filepath.Ext(stem)):
		case slices.Contains(extensions, ext) && !e.IsDir():
			entries[stem] = name
		default:
			for _, ext := range slices.Backward(extensions) {
				if _, err := os.Stat(filepath.Join(dir, name, "index"+ext)); err == nil {
					entries[name] = filepath.Join(name, "index"+ext)
				}
			}
		}
	}
	return entries
}
