package loadctx

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/unload"
)

var errNilModule = errors.New("the module is nil")

// A Module is a module that has run in a context. It holds no token: once the
// context is unloading, calls fail with [unload.ErrUnloading].
type Module struct {
	owner   *Context
	name    string
	ref     wire.Ref
	exports []string
}

// Name is the module's file name. For a Go plugin it is the context's name.
func (m *Module) Name() string { return m.name }

// Exports lists the exported names, sorted.
func (m *Module) Exports() []string { return slices.Clone(m.exports) }

// IsCollectible reports whether the module's context may be unloaded.
func (m *Module) IsCollectible() bool { return m.owner.IsCollectible() }

func (m *Module) enter(kind, export string) (callSite, error) {
	if m == nil {
		return callSite{}, errNilModule
	}
	if err := m.find(export); err != nil {
		return callSite{}, err
	}
	token, err := m.owner.Acquire(kind, export)
	return callSite{m.owner.core, m.ref, token}, err
}

func (m *Module) find(export string) error {
	if _, found := slices.BinarySearch(m.exports, export); !found {
		return fmt.Errorf("%s has %w named %q", m.name, ErrNoExport, export)
	}
	return nil
}

// Load compiles a module with its imports, and runs those that have not yet run
// in this context, to the end of any top-level await.
//
// A context has one instance of each file, so loading one again with other content is an
// error. A compile error is returned as [compiler.Diagnostics], and an exception as a
// [*ScriptError].
func (c *Context) Load(ctx context.Context, src Source) (*Module, error) {
	if c.core.isGo {
		return nil, fmt.Errorf("%s is a Go plugin, and cannot load a script", c.Name())
	}
	token, err := c.Acquire("load", src.opts.Entry)
	if err != nil {
		return nil, err
	}
	defer c.core.trackInFlight(token)()
	m, err := c.load(ctx, src, nil)
	if err == nil {
		err = m.checkRequired(ctx)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// load implements Load. The chain lists the specifiers from [Options.Resolve] whose modules
// are being loaded further up the stack, so that a cycle is detected.
func (c *Context) load(ctx context.Context, src Source, chain []string) (*Module, error) {
	ex := newExternals(c.core.options())
	compiled, err := src.compile(ctx, &c.core.host.cache, ex.claims)
	if ex.err != nil {
		return nil, ex.err
	} else if err != nil {
		return nil, err
	}
	program := (*esm.Program)(compiled)
	var name string
	if entry := program.Entry(); entry != nil {
		name = entry.Module.Name
	}
	return c.link(ctx, name, program, program.Externals(), ex, chain)
}

// link has the runtime load a program, which is nil for a Go plugin, with the host modules of those specifiers.
func (c *Context) link(ctx context.Context, name string, program any, specifiers []string, ex *externals, chain []string) (_ *Module, err error) {
	req := wire.Request{Op: wire.Load, Program: program, Modules: map[string]map[string]wire.Datum{}}
	for _, specifier := range specifiers {
		req.Modules[specifier], err = c.supply(ctx, ex, specifier, chain)
		if err != nil {
			return nil, fmt.Errorf("import %q: %w", specifier, err)
		}
	}
	d, err := c.core.ask(ctx, req)
	if err != nil {
		return nil, err
	}
	return &Module{owner: c, name: name, ref: d.Ref, exports: slices.Sorted(slices.Values(d.Exports))}, nil
}

// externals decides, for one compile, which specifiers the host supplies.
type externals struct {
	opts     Options
	resolved map[string]Source
	err      error
}

func newExternals(opts Options) *externals {
	return &externals{opts: opts, resolved: map[string]Source{}}
}

func (e *externals) claims(specifier, importer string) bool {
	if e.opts.Modules[specifier] != nil || e.opts.Shared[specifier] != nil || specifier == workersModule && e.opts.WorkerBindings != nil {
		return true
	}
	src, asked := e.resolved[specifier]
	if !asked && e.opts.Resolve != nil {
		err := govalue.Protect(func() (err error) { src, err = e.opts.Resolve(specifier, importer); return err })
		if err != nil && e.err == nil {
			e.err = fmt.Errorf("resolve %q for %s: %w", specifier, importer, err)
		}
		e.resolved[specifier] = src
	}
	return !src.isZero()
}

// supply returns the members of an external module, for the runtime. It remembers them, so
// that every load gets the same ones.
func (c *Context) supply(ctx context.Context, ex *externals, specifier string, chain []string) (members map[string]wire.Datum, err error) {
	c.core.mu.Lock()
	members = c.core.externals[specifier]
	c.core.mu.Unlock()
	switch {
	case members != nil:
		return members, nil
	case !ex.claims(specifier, ""):
		if ex.err != nil {
			return nil, ex.err
		}
		return nil, fmt.Errorf("%s has no such host module", c.Name())
	case ex.opts.Modules[specifier] != nil:
		members, err = c.core.encodeAll(ex.opts.Modules[specifier])
	case ex.opts.Shared[specifier] != nil:
		members, err = c.core.share(ctx, ex.opts.Shared[specifier])
	case specifier == workersModule && ex.opts.WorkerBindings != nil:
		members, err = c.core.workersModule(ctx, ex.opts.WorkerBindings)
	case slices.Contains(chain, specifier):
		return nil, fmt.Errorf("modules from the resolve hook import each other: %w", unload.ErrCycle)
	default:
		var m *Module
		m, err = c.load(ctx, ex.resolved[specifier], append(chain, specifier))
		if err == nil {
			members = map[string]wire.Datum{"": {Kind: wire.Object, Ref: m.ref}}
		}
	}
	if err == nil {
		c.core.mu.Lock()
		defer c.core.mu.Unlock()
		c.core.externals[specifier] = members
	}
	return members, err
}
