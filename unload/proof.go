package unload

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"
	"weak"
)

// The pause between looks starts at firstRetry and doubles, so a resource counts
// as leaked about 2.5 s after the first look.
const (
	firstRetry      = 10 * time.Millisecond
	lastRetry       = 2 * time.Minute
	looksBeforeLeak = 9
)

// A witness is one thing that must be gone for a lifetime to be collected.
type witness struct {
	detail string
	gone   func() bool
	inHeap bool
}

// Observe makes the collection of *p part of the proof that l is collected. It
// keeps only a weak pointer. Choose the object that everything else in the
// resource refers to, and not a tiny one without pointers, which may share its
// memory with others. Call it before the lifetime is released.
//
// A lifetime with nothing to observe is collected as soon as it is released.
func Observe[T any](l *Lifetime, p *T) {
	ref := weak.Make(p)
	l.observe(witness{fmt.Sprintf("to %T", p), func() bool { return ref.Value() == nil }, true})
}

// ObserveFunc is [Observe] for something outside the Go heap, such as a process.
// After the release, gone is called now and then, from any goroutine, until it
// returns true. It must not refer to what [Observe] watches.
func (l *Lifetime) ObserveFunc(detail string, gone func() bool) {
	l.observe(witness{detail: detail, gone: gone})
}

func (l *Lifetime) observe(w witness) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.witnesses = append(l.witnesses, w)
}

// remaining lists the witnesses that were there at the last look.
func (l *Lifetime) remaining() []witness {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.witnesses)
}

// look forgets the witnesses that are gone, and returns the rest. Only prove may
// look: reading a weak pointer keeps its object through a collection in progress.
func (l *Lifetime) look() []witness {
	left := slices.DeleteFunc(l.remaining(), func(w witness) (gone bool) {
		l.tracker.protect(l.name+": observe "+w.detail, func() error { gone = w.gone(); return nil })
		return gone
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.witnesses = left
	return left
}

func inHeap(all []witness) bool {
	return slices.ContainsFunc(all, func(w witness) bool { return w.inHeap })
}

// prove looks until every witness is gone or the tracker is closed.
func (l *Lifetime) prove() {
	t := l.tracker
	pause, retry := t.opts.CollectAfter, firstRetry
	for looks := 0; len(l.look()) > 0; looks++ {
		if looks == looksBeforeLeak {
			l.enter(Event{State: Leaked, Holders: l.Holders()}, func(c *Counters) { c.Leaked++ })
		}
		since := time.Now()
		select {
		case <-time.After(pause):
		case <-l.hurry:
			if looks >= looksBeforeLeak {
				retry = firstRetry
			}
		case <-t.closed:
			return
		}
		if inHeap(l.remaining()) {
			t.collector.collect(since, func() bool { return inHeap(l.look()) })
		}
		pause, retry = retry, min(2*retry, lastRetry)
	}

	t.mu.Lock()
	delete(t.live, l.id)
	t.mu.Unlock()
	l.enter(Event{State: Collected}, func(c *Counters) { c.Collected++ })
	close(l.collected)
}

// A collector lets lifetimes share runs of the garbage collector.
type collector struct {
	mu      sync.Mutex
	started time.Time
}

// collect returns after a whole collection that began after since, if one is still needed.
func (c *collector) collect(since time.Time, needed func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.started.After(since) && needed() {
		c.started = time.Now()
		runtime.GC()
	}
}
