package web

import (
	"sync"
	"sync/atomic"
)

// A view is the state of the gate at one moment. It is immutable.
type view struct {
	app        App
	generation int
	stale      bool
	holding    bool
	releases   int // so that a waiting request sees a release that is followed by a hold
	closed     bool
	replaced   chan struct{} // closed when there is a newer view
}

// A gate is read by every request and written by the reload loop.
type gate struct {
	writing sync.Mutex
	current atomic.Pointer[view]
	waiting atomic.Int32
}

func newGate() *gate {
	g := &gate{}
	g.current.Store(&view{holding: true, replaced: make(chan struct{})})
	return g
}

func (g *gate) change(edit func(*view)) {
	g.writing.Lock()
	defer g.writing.Unlock()
	old := g.current.Load()
	next := *old
	edit(&next)
	next.replaced = make(chan struct{})
	g.current.Store(&next)
	close(old.replaced)
}

// A Gate holds and switches the requests of a further app, as a [Server] does those of its own.
// Have [Options.Bypass] return it for that app's requests. Its methods are safe for concurrent use.
type Gate struct {
	server *Server
	gate   *gate
	errors func() []Error
}

// NewGate returns a gate that starts out holding requests, with no app. While it has none,
// requests are answered with what errors returns. Close it when done.
func (s *Server) NewGate(errors func() []Error) *Gate { return &Gate{s, newGate(), errors} }

// Hold is like [Server.Hold].
func (g *Gate) Hold() { g.gate.change(func(v *view) { v.holding = true }) }

// Release is like [Server.Release].
func (g *Gate) Release() {
	g.gate.change(func(v *view) { v.holding, v.releases = false, v.releases+1 })
}

// Switch is like [Server.Switch].
func (g *Gate) Switch(generation int, app App) {
	g.gate.change(func(v *view) { v.generation, v.app = generation, app })
}

// SetStale is like [Server.SetStale].
func (g *Gate) SetStale(stale bool) { g.gate.change(func(v *view) { v.stale = stale }) }

// Close answers the requests that are waiting. It can be repeated.
func (g *Gate) Close() { g.gate.change(func(v *view) { v.closed = true }) }
