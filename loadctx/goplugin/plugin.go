package goplugin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// The plugin as a whole has the first reference. Its exports have those after it, in the order of their names.
const (
	namespace   wire.Ref = 1
	firstExport wire.Ref = 2
)

// A plugin answers the host's requests, as a script's runtime does.
type plugin struct {
	host           wire.Peer
	names          []string // sorted
	values         map[string]any
	functions      map[string]*govalue.Function
	invalid        error
	modules        atomic.Pointer[map[string]map[string]wire.Datum]
	unloading      chan struct{}
	beginUnloading func()
}

type pluginKey struct{}

func newPlugin(host wire.Peer, exports map[string]any) *plugin {
	p := &plugin{
		host: host, names: slices.Sorted(maps.Keys(exports)), values: maps.Clone(exports),
		functions: map[string]*govalue.Function{}, unloading: make(chan struct{}),
	}
	p.beginUnloading = sync.OnceFunc(func() { close(p.unloading) })
	for _, name := range p.names {
		var err error
		if fn := reflect.ValueOf(exports[name]); fn.Kind() == reflect.Func {
			p.functions[name], err = govalue.NewFunction(fn)
		}
		if err != nil {
			p.invalid = errors.Join(p.invalid, fmt.Errorf("export %s: %w", name, err))
		}
	}
	return p
}

// Do implements [wire.Peer].
func (p *plugin) Do(ctx context.Context, req wire.Request) (d wire.Datum, err error) {
	switch req.Op {
	case wire.Load:
		p.modules.Store(&req.Modules)
		return wire.Datum{Kind: wire.Object, Ref: namespace, Exports: p.names}, p.invalid
	case wire.Unloading:
		p.beginUnloading()
	case wire.Call, wire.Get:
		if panicked := govalue.Protect(func() error { d, err = p.use(ctx, req); return nil }); panicked != nil {
			return d, panicked
		}
	}
	return d, err
}

// use carries out a Call or a Get.
func (p *plugin) use(ctx context.Context, req wire.Request) (wire.Datum, error) {
	name := req.Name
	if req.Target != namespace {
		if name != "" {
			return wire.Datum{}, errors.New("a Go function has no properties")
		}
		name = p.names[req.Target-firstExport]
	}
	fn := p.functions[name]
	switch {
	case req.Op == wire.Get && fn != nil && req.Mode == wire.Copy:
		return wire.Datum{}, errors.New("a function cannot be copied: take it as a *loadctx.Value")
	case req.Op == wire.Get && fn != nil && req.Mode != wire.Discard:
		return wire.Datum{Kind: wire.Object, Ref: firstExport + wire.Ref(slices.Index(p.names, name)), Signature: fn.Signature()}, nil
	case req.Mode == wire.Reference:
		return wire.Datum{}, errors.New("a Go plugin gives only copies, and no *loadctx.Value")
	case req.Op == wire.Get && req.Mode == wire.Discard:
		return wire.Datum{}, nil
	case req.Op == wire.Get:
		return govalue.Encode(p.values[name])
	case fn == nil:
		return wire.Datum{}, errors.New("it is not a function")
	}
	return call(context.WithValue(ctx, pluginKey{}, p), fn, req)
}

func call(ctx context.Context, fn *govalue.Function, req wire.Request) (wire.Datum, error) {
	if count := len(req.Args); count != len(fn.Params) && (!fn.IsVariadic || count < len(fn.Params)-1) {
		return wire.Datum{}, fmt.Errorf("wrong number of arguments (%d) for a %s", count, fn.Signature())
	}
	in, err := fn.Arguments(len(req.Args), func(i int, into reflect.Value) error { return govalue.Decode(req.Args[i], into) })
	if err != nil {
		return wire.Datum{}, err
	}
	result, err := fn.Call(ctx, in)
	if err != nil || !fn.HasResult() || req.Mode == wire.Discard {
		return wire.Datum{}, err
	}
	return govalue.Encode(result)
}
