package unload

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"
	"weak"
)

// The pause between checks starts at firstRetry and doubles, so a resource counts as leaked about 2.5 s after
// the first check.
const (
	firstRetry       = 10 * time.Millisecond
	lastRetry        = 2 * time.Minute
	checksBeforeLeak = 9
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

// remaining lists the witnesses that were there at the last check.
func (l *Lifetime) remaining() []witness {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.witnesses)
}

// check forgets the witnesses that are gone, and returns the rest. Only prove may call it, because reading a
// weak pointer keeps its object alive through a collection in progress.
func (l *Lifetime) check() []witness {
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

// prove checks the witnesses repeatedly, until all are gone or the tracker is closed.
func (l *Lifetime) prove() {
	t := l.tracker
	pause, retry := t.opts.CollectAfter, firstRetry
	for checks := 0; len(l.check()) > 0; checks++ {
		if checks == checksBeforeLeak {
			l.enter(Event{State: Leaked, Holders: l.Holders()}, func(c *Counters) { c.Leaked++ })
		}
		since := time.Now()
		select {
		case <-time.After(pause):
		case <-l.hurry:
			if checks >= checksBeforeLeak {
				retry = firstRetry
			}
		case <-t.closed:
			return
		}
		if inHeap(l.remaining()) {
			t.collector.collect(since, func() bool { return inHeap(l.check()) })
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
