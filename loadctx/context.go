package loadctx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"time"

	"github.com/watchd-dev/watchd/loadctx/internal/child"
	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/unload"
)

// Options say what a context's modules can reach. With the zero value they can reach nothing.
type Options struct {
	// Modules are host modules: for each specifier, the Go values and functions
	// that it exports.
	Modules map[string]map[string]any
	// Shared are modules of other contexts, by specifier. They are not loaded again:
	// their functions run in their own context, which this one holds until it is
	// released, and their other exports are copied.
	Shared map[string]*Module
	// Resolve is asked about any other specifier that is not a path, before npm packages are
	// looked at. The Source that it returns is loaded into this context. It returns the zero
	// Source to decline.
	Resolve func(specifier, importer string) (Source, error)

	// Require makes a load fail unless the module has these exports. For a function, give one of the type that
	// the host expects, such as (func(string) int)(nil). A Go plugin's must have the same shapes as JSON, and a
	// script's must be a function. Any other export, such as a version, must equal the value that is given.
	Require map[string]any

	// WorkerBindings, if set, lets modules import env and waitUntil from "cloudflare:workers". It is called
	// at the first import, and returns what env has, as in [HandlerOptions.Bindings]. A [Handler] gets the same env.
	WorkerBindings func() (map[string]any, error)

	// Env is process.env.
	Env map[string]string
	// Stdout and Stderr get the console's output.
	Stdout, Stderr io.Writer
	// Transport carries the requests of fetch. Use [http.DefaultTransport] to allow the whole network.
	Transport http.RoundTripper

	// OnError receives this context's uncaught errors, in place of the host's OnError.
	OnError func(error)
	// OnGap is told each time that a script uses a feature of Node.js which this engine lacks, such as Intl, but not
	// when it only tests for one. Most such features throw. If OnGap returns true, so do those that
	// would give another result, such as toLocaleString. It must not call the context, and is not used with Child.
	OnGap func(feature, place string) (refuse bool)
	// Stuck interrupts code that runs this long without yielding. Zero is no limit.
	Stuck time.Duration
	// Child runs the modules in a child process, so that their crash is only an
	// error here. It needs [ServeChild]. Such a context has no Transport, no
	// [Module.Handler] and no [Context.Inherit].
	Child bool
	// WarmHTTP prepares Request and Response now, in place of on first use.
	WarmHTTP bool
	// Loading and Permanent have the same meaning as in [unload.Options].
	Loading, Permanent bool
}

// A Context is one isolated, running instance of a set of modules.
//
// It ends when Unload is called, or when nothing refers to it or to any of its modules. A host
// function that refers to its own context keeps it alive, so such a context needs Unload.
type Context struct {
	*unload.Lifetime
	core *core
}

// New makes an empty context. The name is for people, and need not be unique.
func (h *Host) New(name string, opts Options) (*Context, error) {
	c := newCore(h, name, opts)
	return c.open(opts, func() error { return c.startScripts(opts) })
}

// open calls start, which gives the core its lifetime and its runtime, and makes a context of it.
func (c *core) open(opts Options, start func() error) (*Context, error) {
	for specifier, m := range opts.Shared {
		if m == nil {
			return nil, fmt.Errorf("start %s: share %q: %w", c.name, specifier, errNilModule)
		}
	}
	if err := start(); err != nil {
		return nil, err
	}
	err := errors.Join(
		c.life.OnUnloading(`import.meta.hot.on("unloading")`, c.runHooks(wire.Unloading)),
		c.life.OnFinalRevoke("import.meta.hot.dispose", c.runHooks(wire.Dispose)),
	)
	for _, m := range opts.Shared {
		err = errors.Join(err, c.life.DependOn(m.owner.Lifetime))
	}
	if err != nil {
		_ = c.life.Unload()
		return nil, err
	}
	created := &Context{c.life, c}
	runtime.AddCleanup(created, func(life *unload.Lifetime) { _ = life.Unload() }, c.life)
	return created, nil
}

func (c *core) startScripts(opts Options) (err error) {
	life := unload.Options{Loading: opts.Loading, Permanent: opts.Permanent}
	if opts.Child {
		if opts.Transport != nil {
			return fmt.Errorf("start %s: a Transport cannot reach into a child process; offer a host function", c.name)
		}
		started, err := child.StartScripts(child.Settings{Env: opts.Env, Stuck: opts.Stuck}, child.Options{
			Tracker: c.host.Tracker, Name: c.name, Life: life, Host: c, Stdout: opts.Stderr, Stderr: opts.Stderr, // its console goes through requests
		})
		if err != nil {
			return err
		}
		return c.adopt(started)
	}

	c.life, err = c.host.Tracker.New(c.name, life)
	if err != nil {
		return err
	}
	c.local = inproc.New(c, inproc.Options{Env: opts.Env, Transport: opts.Transport, Stuck: opts.Stuck, Warm: opts.WarmHTTP, OnGap: opts.OnGap})
	c.script = c.local
	unload.Observe(c.life, c.local.Engine())
	release := func(context.Context) error { c.local.Stop(); c.forget(); return nil }
	if err = c.life.OnFinalRevoke("event loop", release); err != nil {
		c.local.Stop()
	}
	return err
}

func (c *core) adopt(started *child.Child) error {
	c.life, c.pid, c.script = started.Process.Lifetime, started.Process.PID(), started
	return c.life.OnFinalRevoke("release", func(context.Context) error { c.forget(); return nil })
}

func (c *core) runHooks(op wire.Op) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := c.script.Do(ctx, wire.Request{Op: op})
		return publicError(err)
	}
}

// PID is the child's process ID, or 0 for a context in this process.
func (c *Context) PID() int { return c.core.pid }

// Inherit gives each module's import.meta.hot.data a structured clone of what the
// module of that name has in another context. Call it before Load. If from is nil, there
// is nothing to inherit.
//
// If ctx ends first, or some data cannot be cloned, Inherit returns an error. The affected
// modules then get the data that they had when the other context started.
func (c *Context) Inherit(ctx context.Context, from *Context) error {
	if from == nil {
		return nil
	} else if c.core.local == nil || from.core.local == nil {
		return errors.New("import.meta.hot.data cannot cross into or out of a child process")
	}
	if err := c.core.local.Inherit(ctx, from.core.local); err != nil {
		return fmt.Errorf("import.meta.hot.data of %s: %w", from.Name(), err)
	}
	return nil
}
