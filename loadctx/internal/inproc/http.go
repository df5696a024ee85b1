package inproc

import (
	"context"
	"errors"
	"net/http"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// A Fetcher is a module's fetch handler, with its env argument.
type Fetcher struct {
	runtime       *Runtime
	fn, this, env wire.Ref
}

// ErrNoHandler is returned by NewFetcher for a module whose default export cannot answer requests.
var ErrNoHandler = errors.New("its default export must be { fetch(request, env, ctx) } or such a function")

// NewFetcher finds the handler in a module's namespace. The handler's env argument has the
// environment variables, and then the bindings.
func (r *Runtime) NewFetcher(ctx context.Context, namespace wire.Ref, bindings Bindings) (*Fetcher, error) {
	return run(ctx, r, func(s *state, done func(*Fetcher, error)) error {
		app, _ := s.values[namespace].ToObject(s.rt).Get("default").(*sobek.Object)
		if app == nil {
			return ErrNoHandler
		}
		fn := app.Get("fetch")
		if _, ok := sobek.AssertFunction(fn); !ok {
			fn = app
		}
		if _, ok := sobek.AssertFunction(fn); !ok {
			return ErrNoHandler
		}
		env := s.workerEnv
		if env == nil {
			env = s.env()
		}
		s.bind(env, bindings)
		done(&Fetcher{r, s.keep(wire.Object, fn).Ref, s.keep(wire.Object, app).Ref, s.keep(wire.Object, env).Ref}, nil)
		return nil
	})
}

// Bindings are what a handler's env argument has. A service becomes an object with a fetch method.
type Bindings struct {
	Values   map[string]wire.Datum
	Services map[string]http.Handler
}

func (s *state) bind(env *sobek.Object, bindings Bindings) {
	for name, d := range bindings.Values {
		_ = env.Set(name, s.value(d))
	}
	for name, handler := range bindings.Services {
		service := s.rt.NewObject()
		_ = service.Set("fetch", must(fetch.FromHandler(s.realm, handler)))
		_ = env.Set(name, service)
	}
}

// WorkersModule returns the exports of cloudflare:workers. A handler then gets that same env.
func (r *Runtime) WorkersModule(ctx context.Context, bindings Bindings, hold Hold) (wire.Datum, error) {
	return run(ctx, r, func(s *state, done func(wire.Datum, error)) error {
		s.workerEnv = s.env()
		s.bind(s.workerEnv, bindings)
		exports := s.rt.NewObject()
		_ = exports.Set("env", s.workerEnv)
		_ = exports.Set("waitUntil", s.executionContext(hold).ToObject(s.rt).Get("waitUntil"))
		done(s.keep(wire.Object, exports), nil)
		return nil
	})
}

// A Hold keeps the context alive until release is called. It is called for each ctx.waitUntil,
// with the place of that call in the script.
type Hold func(place string) (release func())

// Serve answers one request, as [fetch.Serve] does.
func (f *Fetcher) Serve(w http.ResponseWriter, req *http.Request, hold Hold, endStreams <-chan struct{}) (started bool, err error) {
	f.runtime.mu.Lock()
	s := f.runtime.state
	f.runtime.mu.Unlock()
	if s == nil {
		return false, eventloop.ErrStopped
	}
	return fetch.Serve(s.realm, fetch.Exchange{
		Writer: w, Request: req, EndStreams: endStreams,
		Call: func(_ *sobek.Runtime, request sobek.Value) (sobek.Value, error) {
			fn, _ := sobek.AssertFunction(s.values[f.fn])
			return eventloop.Call(fn, s.values[f.this], request, s.values[f.env], s.executionContext(hold))
		},
	})
}

func (s *state) executionContext(hold Hold) sobek.Value {
	ctx := s.rt.NewObject()
	_ = ctx.Set("waitUntil", func(call sobek.FunctionCall) sobek.Value {
		release := hold("at " + jserror.Caller(s.rt))
		err := eventloop.Await(s.rt, call.Argument(0), func(_ sobek.Value, thrown *jserror.Error) {
			if thrown != nil {
				s.loop.Report(&eventloop.Rejection{Reason: thrown})
			}
			release()
		})
		if err != nil {
			release()
			panic(err)
		}
		return sobek.Undefined()
	})
	_ = ctx.Set("passThroughOnException", func(sobek.FunctionCall) sobek.Value { return sobek.Undefined() }) // there is no origin to pass to
	return ctx
}
