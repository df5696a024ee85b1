package unload

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
	"weak"
)

// Options configure one [Lifetime].
type Options struct {
	// Loading starts it in the Loading state, until [Lifetime.Activate].
	Loading bool
	// Permanent makes it non-collectible: only closing the tracker ends it.
	Permanent bool
}

// A Lifetime is the life of one resource. [Tracker.New] makes it.
type Lifetime struct {
	tracker   *Tracker
	id        uint64
	name      string
	permanent bool
	born      time.Time

	ctx    context.Context
	cancel context.CancelCauseFunc

	unloading, drained, unloaded, collected chan struct{}
	hurry                                   chan struct{} // signals that WaitCollected is waiting, so the next check should not be delayed

	primaries []*Token // the tokens that this lifetime holds on those that it depends on

	mu          sync.Mutex
	state       State
	first, last *Token // the tokens that are out
	onUnloading []hook
	onFinal     []hook
	running     []*runningHook
	witnesses   []witness
	deadline    time.Time
	timer       *time.Timer
	released    time.Time
	forced      bool
	cutShort    []Holder
}

// New starts a lifetime. The name is for people, and need not be unique.
// It fails only once the tracker is closed, with [ErrUnloading].
func (t *Tracker) New(name string, opts Options) (*Lifetime, error) {
	l := &Lifetime{
		tracker: t, name: name, permanent: opts.Permanent, born: time.Now(), state: Active,
		unloading: make(chan struct{}), drained: make(chan struct{}),
		unloaded: make(chan struct{}), collected: make(chan struct{}),
		hurry: make(chan struct{}, 1),
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closing {
		return nil, fmt.Errorf("start %s in a closed tracker: %w", name, ErrUnloading)
	}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	if opts.Loading {
		l.state = Loading
	} else {
		t.counters.Loaded++
	}
	t.lastID++
	l.id = t.lastID
	t.live[l.id] = weak.Make(l)
	return l, nil
}

// Name is the name given to [Tracker.New].
func (l *Lifetime) Name() string { return l.name }

// IsCollectible reports whether the lifetime may be unloaded.
func (l *Lifetime) IsCollectible() bool { return !l.permanent }

// State is the current state.
func (l *Lifetime) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state
}

// Activate moves from Loading to Active. Repeating it is harmless.
func (l *Lifetime) Activate() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.open() {
		return l.refuse("activate")
	}
	if l.state == Loading {
		l.state = Active
		l.tracker.count(func(c *Counters) { c.Loaded++ })
	}
	return nil
}

// Unloading is closed when phase one begins.
func (l *Lifetime) Unloading() <-chan struct{} { return l.unloading }

// Context is for work in flight. It is cancelled, with the cause [ErrForced], when
// a deadline passes, and otherwise with [ErrReleased] after the final hooks.
func (l *Lifetime) Context() context.Context { return l.ctx }

// DependOn makes l hold primary until l is released, so that l is released first. Repeating it is harmless.
// Both must come from the same tracker.
func (l *Lifetime) DependOn(primary *Lifetime) error {
	if primary.tracker != l.tracker {
		return fmt.Errorf("%s cannot depend on %s: they have different trackers", l.name, primary.name)
	}
	l.tracker.dependencies.Lock()
	defer l.tracker.dependencies.Unlock()
	if isClosed(l.unloading) {
		return l.refuse("add a dependency to")
	}
	if slices.ContainsFunc(l.primaries, func(t *Token) bool { return t.life == primary }) {
		return nil
	}
	if primary.reaches(l, map[*Lifetime]bool{}) {
		return fmt.Errorf("%s cannot depend on %s: %w", l.name, primary.name, ErrCycle)
	}
	token, err := primary.acquire(&Token{kind: "context", detail: l.name, via: l}, nil)
	if err != nil {
		return err
	}
	l.primaries = append(l.primaries, token)
	return nil
}

func (l *Lifetime) reaches(target *Lifetime, seen map[*Lifetime]bool) bool {
	if l == target {
		return true
	}
	if seen[l] {
		return false
	}
	seen[l] = true
	return slices.ContainsFunc(l.primaries, func(t *Token) bool { return t.life.reaches(target, seen) })
}

func (l *Lifetime) releasePrimaries() {
	l.tracker.dependencies.Lock()
	defer l.tracker.dependencies.Unlock()
	for _, token := range l.primaries {
		_ = token.Revoke() // a forced primary has ended it already
	}
	l.primaries = nil
}

// WaitUnloaded waits until phase two is over. If ctx ends first, the error wraps
// its cause and names the holders.
func (l *Lifetime) WaitUnloaded(ctx context.Context) error {
	return l.wait(ctx, l.unloaded, nil)
}

// WaitCollected waits until the resource is seen to be gone, and runs the garbage
// collector for that. It goes on waiting for a leaked one. If ctx ends first, the
// error wraps its cause and names the holders.
func (l *Lifetime) WaitCollected(ctx context.Context) error {
	select {
	case l.hurry <- struct{}{}:
	default:
	}
	return l.wait(ctx, l.collected, l.tracker.closed)
}

func (l *Lifetime) wait(ctx context.Context, done, closed <-chan struct{}) error {
	cause := fmt.Errorf("its tracker is closed: %w", ErrReleased)
	select {
	case <-done:
	case <-closed:
	case <-ctx.Done():
		cause = context.Cause(ctx)
	}
	if isClosed(done) {
		return nil
	}
	return fmt.Errorf("%s is still %s%s: %w", l.name, l.State(), heldBy(l.Holders()), cause)
}

func (l *Lifetime) open() bool { return l.state == Active || l.state == Loading }

func (l *Lifetime) refuse(action string) error {
	return fmt.Errorf("%s %s: %w", action, l.name, ErrUnloading)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
