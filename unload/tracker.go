package unload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"
	"time"
	"weak"
)

// closeDeadline is how long [Tracker.Close] lets lifetimes drain.
const closeDeadline = 2 * time.Second

// TrackerOptions configure a [Tracker]. The zero value is ready to use.
type TrackerOptions struct {
	// OnEvent is called for each event, in order for any one lifetime, and before
	// the matching Wait method returns. It must not wait for that lifetime.
	OnEvent func(Event)
	// OnError receives the errors and panics of hooks, sponsors and callbacks.
	// By default they go to [slog.Default].
	OnError func(error)
	// CallSites records where each token was taken, for [Holder.Site].
	// It makes a token several times as costly.
	CallSites bool
	// CollectAfter is how long after a release the garbage collector is run, if
	// the resource is still there and nobody waits for it. Releases within that
	// time share one collection. The default is 100 ms; a program with a large
	// heap may prefer a minute, by which time the runtime has usually collected.
	CollectAfter time.Duration
}

// A Tracker makes lifetimes, counts them and owns the goroutines that end them.
type Tracker struct {
	opts      TrackerOptions
	closed    chan struct{}
	closeOnce sync.Once
	unloads   sync.WaitGroup
	collector collector

	dependencies sync.Mutex // guards every Lifetime.primaries; taken before Lifetime.mu

	mu       sync.Mutex // taken after Lifetime.mu
	live     map[uint64]weak.Pointer[Lifetime]
	lastID   uint64
	closing  bool
	counters Counters
}

// NewTracker returns a tracker with no lifetimes.
func NewTracker(opts TrackerOptions) *Tracker {
	opts.CollectAfter = cmp.Or(opts.CollectAfter, 100*time.Millisecond)
	return &Tracker{opts: opts, closed: make(chan struct{}), live: map[uint64]weak.Pointer[Lifetime]{}}
}

// All lists the lifetimes that are not yet collected, oldest first. The tracker's
// own list is weak: it keeps no lifetime alive.
func (t *Tracker) All() []*Lifetime {
	t.mu.Lock()
	defer t.mu.Unlock()
	var all []*Lifetime
	for id, ref := range t.live {
		if l := ref.Value(); l != nil {
			all = append(all, l)
		} else {
			delete(t.live, id)
		}
	}
	slices.SortFunc(all, func(a, b *Lifetime) int { return cmp.Compare(a.id, b.id) })
	return all
}

// Counters returns the totals so far.
func (t *Tracker) Counters() Counters {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counters
}

// Shutdown unloads every lifetime, permanent ones too, and refuses new ones. When
// ctx ends it forces those that are left, and names their holders in its error.
// It returns when all are released, without waiting for proof of collection.
// It can be repeated.
func (t *Tracker) Shutdown(ctx context.Context) error {
	t.mu.Lock()
	t.closing = true
	t.mu.Unlock()

	all := t.All()
	for _, l := range all {
		l.begin()
	}
	var errs []error
	for _, l := range all {
		if err := l.WaitUnloaded(ctx); err != nil {
			errs = append(errs, err)
			l.force()
		}
	}
	for _, l := range all {
		<-l.unloaded
	}
	t.closeOnce.Do(func() { close(t.closed) })
	t.unloads.Wait()
	return errors.Join(errs...)
}

// Close is [Tracker.Shutdown] with a deadline of two seconds.
func (t *Tracker) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeDeadline)
	defer cancel()
	return t.Shutdown(ctx)
}

func (t *Tracker) count(change func(*Counters)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(&t.counters)
}

func (t *Tracker) emit(e Event) {
	if t.opts.OnEvent != nil {
		t.protect(e.Lifetime.name+": OnEvent", func() error { t.opts.OnEvent(e); return nil })
	}
}

// protect runs a caller's function, and reports its error or panic.
func (t *Tracker) protect(what string, f func() error) {
	defer func() {
		if p := recover(); p != nil {
			t.report(fmt.Errorf("%s: panic: %v\n%s", what, p, debug.Stack()))
		}
	}()
	if err := f(); err != nil {
		t.report(fmt.Errorf("%s: %w", what, err))
	}
}

func (t *Tracker) report(err error) {
	if t.opts.OnError != nil {
		t.opts.OnError(err)
	} else {
		slog.Error("unload", "error", err)
	}
}
