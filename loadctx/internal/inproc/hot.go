package inproc

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi/clone"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// hooks are what modules have put into import.meta.hot.
type hooks struct {
	unloading, dispose []func() (sobek.Value, error)
	data               map[string]*sobek.Object // by module name
}

// hotData is the part of the state of import.meta.hot that can be read without the loop, which
// may be stuck.
type hotData struct {
	mu        sync.Mutex
	used      map[wire.Op]bool // the kinds of hook registered; wire.Get means that hot.data was used
	inherited map[string]*clone.Data
}

func (h *hotData) has(op wire.Op) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.used[op]
}

func (h *hotData) use(op wire.Op) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.used == nil {
		h.used = map[wire.Op]bool{}
	}
	h.used[op] = true
}

func (h *hotData) start() map[string]*clone.Data {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.inherited
}

func (s *state) importMeta(n *esm.Node) []sobek.MetaProperty {
	if n.Module.Package {
		return nil
	}
	location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(n.Path), "/")}
	return []sobek.MetaProperty{
		{Key: "url", Value: s.rt.ToValue(location.String())},
		{Key: "filename", Value: s.rt.ToValue(n.Path)},
		{Key: "dirname", Value: s.rt.ToValue(filepath.Dir(n.Path))},
		{Key: "env", Value: s.env()},
		{Key: "hot", Value: s.newHot(n.Module.Name)},
	}
}

func (s *state) env() *sobek.Object {
	env := s.rt.NewObject()
	for name, value := range s.realm.Options.Env {
		_ = env.Set(name, value)
	}
	return env
}

func (s *state) newHot(module string) *sobek.Object {
	hook := func(v sobek.Value, op wire.Op, argument func() sobek.Value) func() (sobek.Value, error) {
		fn, ok := sobek.AssertFunction(v)
		if !ok {
			panic(s.rt.NewTypeError("import.meta.hot needs a function"))
		}
		s.hot.use(op)
		return func() (sobek.Value, error) { return eventloop.Call(fn, sobek.Undefined(), argument()) }
	}
	data := func() sobek.Value { return s.moduleData(module) }

	hot := s.rt.NewObject()
	_ = hot.DefineAccessorProperty("data", s.rt.ToValue(func(sobek.FunctionCall) sobek.Value { return data() }), nil, sobek.FLAG_TRUE, sobek.FLAG_TRUE)
	_ = hot.Set("on", func(call sobek.FunctionCall) sobek.Value {
		if call.Argument(0).String() == "unloading" {
			s.hooks.unloading = append(s.hooks.unloading, hook(call.Argument(1), wire.Unloading, sobek.Undefined))
		}
		return sobek.Undefined()
	})
	_ = hot.Set("dispose", func(call sobek.FunctionCall) sobek.Value {
		s.hooks.dispose = append(s.hooks.dispose, hook(call.Argument(0), wire.Dispose, data))
		return sobek.Undefined()
	})
	// Code written for Vite calls this. Here every change is accepted, by a whole new context.
	_ = hot.Set("accept", func(sobek.FunctionCall) sobek.Value { return sobek.Undefined() })
	return hot
}

func (s *state) moduleData(module string) *sobek.Object {
	if s.hooks.data[module] == nil {
		data := s.rt.NewObject()
		if saved := s.hot.start()[module]; saved != nil {
			data = must(saved.Deserialize(s.realm)).ToObject(s.rt)
		}
		if s.hooks.data == nil {
			s.hooks.data = map[string]*sobek.Object{}
		}
		s.hooks.data[module] = data
		s.hot.use(wire.Get)
	}
	return s.hooks.data[module]
}

// runHooks starts every hook and waits for all. One that fails does not keep the others from running.
func (s *state) runHooks(all []func() (sobek.Value, error), done func(wire.Datum, error)) error {
	pending := len(all)
	for _, hook := range all {
		settled := func(_ sobek.Value, thrown *jserror.Error) {
			if thrown != nil {
				s.loop.Report(thrown)
			}
			pending--
			if pending == 0 {
				done(wire.Datum{}, nil)
			}
		}
		if err := s.try(func() error { return eventloop.Await(s.rt, must(hook()), settled) }); err != nil {
			s.loop.Report(err)
			settled(nil, nil)
		}
	}
	return nil
}

// Inherit copies each module's import.meta.hot.data from another runtime. Where that fails,
// the module gets the data that the other runtime had itself inherited.
func (r *Runtime) Inherit(ctx context.Context, from *Runtime) error {
	data := map[string]*clone.Data{}
	maps.Copy(data, from.hot.start())
	var err error
	if from.hot.has(wire.Get) {
		var fresh map[string]*clone.Data
		fresh, err = run(ctx, from, (*state).saveData)
		maps.Copy(data, fresh)
	}
	r.hot.mu.Lock()
	defer r.hot.mu.Unlock()
	r.hot.inherited = data
	return err
}

func (s *state) saveData(done func(map[string]*clone.Data, error)) error {
	saved := map[string]*clone.Data{}
	var errs []error
	for module, object := range s.hooks.data {
		if data, err := clone.Serialize(s.realm, object); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", module, jserror.From(s.rt, err)))
		} else {
			saved[module] = data
		}
	}
	done(saved, errors.Join(errs...))
	return nil
}
