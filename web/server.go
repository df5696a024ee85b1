// Package web is the HTTP side of a reloading server.
//
// A [Server] passes requests to the current generation of an app, makes them wait while the next one is built,
// and switches generations without interrupting a request. It puts a client into HTML pages, and sends it each
// [Event] over a websocket.
//
// Its own routes are under /_watchd/. It answers only to local host names and
// to those that it is given, and lets no other site use its routes.
package web

import (
	"cmp"
	"encoding/json"
	"net/http"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/watchd-dev/watchd/internal/report"
)

const prefix = "/_watchd"

// An App is one generation of what is served.
type App interface {
	// TryServeHTTP returns false, having touched neither w nor r, if the app takes
	// no more requests. The request then goes to the next generation.
	TryServeHTTP(w http.ResponseWriter, r *http.Request) bool
}

// Options connect a [Server] to what drives it. Any function may be nil, and
// each must be safe for concurrent use.
type Options struct {
	// AllowHost accepts a host name besides localhost, *.localhost and IP addresses.
	AllowHost func(name string) bool
	// Status returns the state for /_watchd/status. It must not wait for a build.
	Status func() Status
	// Settle is called before each request to the app. It returns once every change
	// made so far has led to [Server.Hold], if it is going to.
	Settle func()
	// Bypass returns a handler for a request that is not the app's, or nil.
	Bypass func(*http.Request) http.Handler
	// Reload starts a full cycle.
	Reload func()
	// Force ends an unloading generation now, and reports whether there is one.
	Force func(generation int) bool
	// ForceService is Force for a generation of one of the status's services.
	ForceService func(name string, generation int) bool
	// OpenEditor is asked to show a place. The file is whatever the page sent.
	OpenEditor func(file string, line, column int)
	// PageError is told of an uncaught error in a page.
	PageError func(Error)
	// HideBadge keeps the status badge out of pages.
	HideBadge bool
	// Patience is how long a request waits for a build. The default is 30 s.
	Patience time.Duration
}

// A Server is an [http.Handler]. It starts out holding requests, with no app.
// Its methods are safe for concurrent use.
type Server struct {
	opts   Options
	routes http.Handler
	main   *Gate
	hub    *hub
}

// New returns a server. Close it when done.
func New(opts Options) *Server {
	opts.Patience = cmp.Or(opts.Patience, 30*time.Second)
	s := &Server{opts: opts, hub: newHub()}
	s.main = s.NewGate(nil)
	r := chi.NewRouter()
	r.Use(s.sameOrigin)
	r.Get(prefix, http.RedirectHandler(prefix+"/", http.StatusFound).ServeHTTP)
	r.Get(prefix+"/", serveDashboard)
	for _, a := range assets {
		r.Get(prefix+"/"+a.name, a.ServeHTTP)
	}
	r.Get(prefix+"/ws", s.serveSocket)
	r.Get(prefix+"/status", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, s.status()) })
	r.Get(prefix+"/history", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, s.hub.recent()) })
	r.Post(prefix+"/reload", s.serveReload)
	r.Post(prefix+"/force/{generation}", s.serveForce)
	s.routes = r
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !s.checkHost(w, r) {
		return
	}
	if r.URL.Path == prefix || strings.HasPrefix(r.URL.Path, prefix+"/") {
		s.routes.ServeHTTP(w, r)
		return
	}
	if s.opts.Bypass != nil {
		if other := s.opts.Bypass(r); other != nil {
			other.ServeHTTP(w, r)
			return
		}
	}
	s.main.ServeHTTP(w, r)
}

// Hold makes new requests for the app wait.
func (s *Server) Hold() { s.main.Hold() }

// Release lets them go on, to the generation of the last [Server.Switch].
func (s *Server) Release() { s.main.Release() }

// Switch names the app that gets requests from now on. With a nil app they get a
// page with the errors of the status.
func (s *Server) Switch(generation int, app App) { s.main.Switch(generation, app) }

// SetStale says whether the source is newer than the current generation.
func (s *Server) SetStale(stale bool) { s.main.SetStale(stale) }

// Publish sends an event to every websocket, and waits for none. One that has
// fallen far behind is closed; its page reconnects and catches up.
func (s *Server) Publish(e Event) { s.hub.publish(e) }

// Close ends the websockets, which [http.Server.Shutdown] does not know of, and
// answers waiting requests. It can be repeated.
func (s *Server) Close() error {
	s.main.Close()
	s.hub.close()
	return nil
}

func (s *Server) status() (status Status) {
	if s.opts.Status != nil {
		status = s.opts.Status()
	}
	status.Errors, status.Contexts = append([]Error{}, status.Errors...), append([]Context{}, status.Contexts...)
	status.Services = append([]report.ServiceStatus{}, status.Services...)
	status.Memory, status.Revision = readMemory(), s.hub.revision()
	return status
}

func readMemory() Memory {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return Memory{HeapBytes: sample[0].Value.Uint64(), Goroutines: runtime.NumGoroutine()}
}

func (s *Server) serveReload(w http.ResponseWriter, _ *http.Request) {
	if s.opts.Reload != nil {
		s.opts.Reload()
	}
	w.WriteHeader(http.StatusAccepted)
}

func (s *Server) serveForce(w http.ResponseWriter, r *http.Request) {
	generation, _ := strconv.Atoi(chi.URLParam(r, "generation"))
	force := s.opts.Force
	if name := r.URL.Query().Get("service"); name != "" {
		force = func(generation int) bool { return s.opts.ForceService != nil && s.opts.ForceService(name, generation) }
	}
	if force == nil || !force(generation) {
		http.Error(w, "that generation is not unloading", http.StatusNotFound)
		return
	}
	w.WriteHeader(http.StatusAccepted)
}

func writeJSON(w http.ResponseWriter, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(v) // fails only if the client has gone
}
