package loadctx

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/unload"
)

// streamGrace is how long an unloading module has to end its own event streams.
const streamGrace = 500 * time.Millisecond

// HandlerOptions configure a [Handler].
type HandlerOptions struct {
	// Bindings are added to the env argument, which starts as [Options.Env]. An
	// [http.Handler] becomes an object with a fetch method.
	Bindings map[string]any
	// OnError answers a request whose handler failed before it had a response.
	// By default the error is reported, and the answer is a plain 500.
	OnError func(http.ResponseWriter, *http.Request, error)
}

// A Handler answers HTTP requests with a module's default export:
// { fetch(request, env, ctx) }, or that function.
//
// Each request holds the context, and so does each promise given to ctx.waitUntil.
// An event stream would hold it for ever, so one that is still open half a second
// into the unload is ended, cleanly, and the client reconnects.
type Handler struct {
	owner      *Context
	fetcher    *inproc.Fetcher
	onError    func(http.ResponseWriter, *http.Request, error)
	endStreams chan struct{}
}

// Handler finds the module's fetch handler.
func (m *Module) Handler(ctx context.Context, opts HandlerOptions) (*Handler, error) {
	c := m.owner.core
	if c.local == nil {
		return nil, fmt.Errorf("%s: a child process cannot serve HTTP", m.name)
	}
	bindings, err := c.encodeBindings(opts.Bindings)
	if err != nil {
		return nil, err
	}
	end := make(chan struct{})
	go endStreams(c.life, end)
	fetcher, err := c.local.NewFetcher(ctx, m.ref, bindings)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.name, publicError(err))
	}
	return &Handler{m.owner, fetcher, opts.OnError, end}, nil
}

func (c *core) encodeBindings(all map[string]any) (bindings inproc.Bindings, err error) {
	bindings.Services = map[string]http.Handler{}
	others := map[string]any{}
	for name, binding := range all {
		if service, ok := binding.(http.Handler); ok {
			bindings.Services[name] = service
		} else {
			others[name] = binding
		}
	}
	bindings.Values, err = c.encodeAll(others)
	return bindings, err
}

const workersModule = "cloudflare:workers"

// workersModule returns the members of that module, for [Options.WorkerBindings].
func (c *core) workersModule(ctx context.Context, read func() (map[string]any, error)) (map[string]wire.Datum, error) {
	if c.local == nil {
		return nil, errors.New("a child process cannot have it")
	}
	var all map[string]any
	if err := govalue.Protect(func() (err error) { all, err = read(); return err }); err != nil {
		return nil, err
	}
	bindings, err := c.encodeBindings(all)
	if err != nil {
		return nil, err
	}
	exports, err := c.local.WorkersModule(ctx, bindings, c.waitUntil)
	return map[string]wire.Datum{"": exports}, publicError(err)
}

// endStreams closes end once unloading has lasted for streamGrace. It is a goroutine rather
// than an unloading hook, because such a hook would wait for the script's hooks, which may in
// turn wait for the streams.
func endStreams(life *unload.Lifetime, end chan<- struct{}) {
	<-life.Unloading()
	select {
	case <-time.After(streamGrace):
		close(end)
	case <-life.Context().Done():
	}
}

// ServeHTTP answers 503 once the context is unloading.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !h.TryServeHTTP(w, r) {
		http.Error(w, h.owner.Name()+" is unloading", http.StatusServiceUnavailable)
	}
}

// TryServeHTTP returns false once the context is unloading. It has then touched
// neither w nor r, so a newer context can take the request.
func (h *Handler) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	c := h.owner.core
	token, err := c.life.Acquire("request", r.Method+" "+r.URL.EscapedPath())
	if err != nil {
		return false
	}
	defer c.trackInFlight(token)()

	started, err := h.fetcher.Serve(w, r, c.waitUntil, h.endStreams)
	forced := errors.Is(err, eventloop.ErrStopped)
	switch {
	case err == nil:
	case started:
		if !forced {
			c.report(publicError(err))
		}
		panic(http.ErrAbortHandler) // the client must not take half a body for a whole one
	case forced:
		http.Error(w, c.name+" was "+unload.ErrForced.Error(), http.StatusServiceUnavailable)
	default:
		c.answerFailure(w, r, publicError(err), h.onError)
	}
	return true
}

// answerFailure does what [HandlerOptions.OnError] describes.
func (c *core) answerFailure(w http.ResponseWriter, r *http.Request, err error, onError func(http.ResponseWriter, *http.Request, error)) {
	if onError != nil {
		onError(w, r, err)
		return
	}
	c.report(err)
	http.Error(w, http.StatusText(http.StatusInternalServerError), http.StatusInternalServerError)
}

func (c *core) waitUntil(place string) (release func()) {
	token, err := c.hold("waitUntil", place)
	if err != nil {
		return func() {} // too late: the context is being released
	}
	return c.trackInFlight(token)
}
