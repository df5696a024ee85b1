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

func (g *gate) hold() { g.change(func(v *view) { v.holding = true }) }

func (g *gate) release() {
	g.change(func(v *view) { v.holding, v.releases = false, v.releases+1 })
}
