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
// environment variables, then values, then an object with a fetch method for each service.
// Later names replace earlier ones.
func (r *Runtime) NewFetcher(ctx context.Context, namespace wire.Ref, values map[string]wire.Datum, services map[string]http.Handler) (*Fetcher, error) {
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
		env := s.env()
		for name, d := range values {
			_ = env.Set(name, s.value(d))
		}
		for name, handler := range services {
			service := s.rt.NewObject()
			_ = service.Set("fetch", must(fetch.FromHandler(s.realm, handler)))
			_ = env.Set(name, service)
		}
		done(&Fetcher{r, s.keep(wire.Object, fn).Ref, s.keep(wire.Object, app).Ref, s.keep(wire.Object, env).Ref}, nil)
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
