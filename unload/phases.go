package unload

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// hookGrace is how long a hook may go on after the deadline before the unload
// leaves it behind.
const hookGrace = 2 * time.Second

type hook struct {
	detail string
	run    func(context.Context) error
}

type runningHook struct {
	detail string
	since  time.Time
}

// OnUnloading adds a hook for phase one. Hooks run once, one at a time, in the
// order added, while tokens may still be out. Their context ends at the deadline.
// An error or panic is reported and the unload goes on. The detail names the hook
// in reports, and as a holder while it runs.
func (l *Lifetime) OnUnloading(detail string, run func(context.Context) error) error {
	return l.addHook(&l.onUnloading, hook{detail, run})
}

// OnFinalRevoke adds a hook for phase two, after the last token of an unloading
// lifetime. These hooks release the resource, so they run in reverse order, like
// deferred calls, and also after the deadline. Otherwise they are like those of
// [Lifetime.OnUnloading].
func (l *Lifetime) OnFinalRevoke(detail string, run func(context.Context) error) error {
	return l.addHook(&l.onFinal, hook{detail, run})
}

func (l *Lifetime) addHook(hooks *[]hook, h hook) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.open() {
		return l.refuse("add a hook to")
	}
	*hooks = append(*hooks, h)
	return nil
}

// Unload begins phase one and returns at once. From then on nothing new enters.
// Repeating it is harmless. A lifetime that is still Loading becomes Failed.
func (l *Lifetime) Unload() error {
	if l.permanent {
		return fmt.Errorf("unload %s: %w", l.name, ErrNotCollectible)
	}
	l.begin()
	return nil
}

// UnloadWithin is [Lifetime.Unload] with a deadline. If the lifetime is not
// released by then, it is forced: [Lifetime.Context] is cancelled, every token
// ends, and the final hooks run. A later call can only bring the deadline forward.
func (l *Lifetime) UnloadWithin(d time.Duration) error {
	if err := l.Unload(); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	deadline := time.Now().Add(d)
	if !l.released.IsZero() || l.timer != nil && !deadline.Before(l.deadline) {
		return nil
	}
	if l.timer != nil {
		l.timer.Stop()
	}
	l.deadline, l.timer = deadline, time.AfterFunc(d, l.force)
	return nil
}

func (l *Lifetime) begin() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.open() {
		return
	}
	first := Event{Lifetime: l, State: Unloading}
	if l.state == Loading {
		first.State = Failed
		l.tracker.count(func(c *Counters) { c.Failed++ })
	}
	l.state = first.State
	claims := l.claims()
	close(l.unloading)
	if l.first == nil {
		close(l.drained)
	}
	l.tracker.unloads.Go(func() {
		first.Holders = describe(claims)
		l.tracker.emit(first)
		l.release()
		l.prove()
	})
}

// release runs both phases.
func (l *Lifetime) release() {
	l.runHooks(&l.onUnloading)
	<-l.drained
	slices.Reverse(l.onFinal) // nothing adds to it any more
	l.runHooks(&l.onFinal)

	l.mu.Lock()
	l.released = time.Now()
	if l.timer != nil {
		l.timer.Stop()
	}
	e := Event{State: Unloaded, Forced: l.forced, Holders: l.cutShort}
	l.mu.Unlock()
	l.cancel(ErrReleased)
	l.enter(e, func(c *Counters) {
		c.Unloaded++
		if e.Forced {
			c.Forced++
		}
	})
	l.releasePrimaries()
	close(l.unloaded)
}

// enter changes the state, counts the change and emits its event, unless the lifetime failed.
func (l *Lifetime) enter(e Event, count func(*Counters)) {
	l.mu.Lock()
	failed := l.state == Failed
	if !failed {
		l.state = e.State
		l.tracker.count(count)
	}
	l.mu.Unlock()
	if !failed {
		e.Lifetime = l
		l.tracker.emit(e)
	}
}

// runHooks runs the hooks and forgets them, since they usually refer to the resource.
func (l *Lifetime) runHooks(hooks *[]hook) {
	all := *hooks
	*hooks = nil
	for _, h := range all {
		l.runHook(h)
	}
}

func (l *Lifetime) runHook(h hook) {
	running := &runningHook{h.detail, time.Now()}
	l.mu.Lock()
	l.running = append(l.running, running)
	l.mu.Unlock()

	done := make(chan struct{})
	go func() {
		defer close(done)
		l.tracker.protect(l.name+": "+h.detail, func() error {
			if err := h.run(l.ctx); l.ctx.Err() == nil {
				return err
			}
			return nil // the unload is reported as forced instead
		})
		l.mu.Lock()
		defer l.mu.Unlock()
		l.running = slices.DeleteFunc(l.running, func(r *runningHook) bool { return r == running })
	}()
	select {
	case <-done:
	case <-l.ctx.Done():
		select {
		case <-done:
		case <-time.After(hookGrace):
		}
	}
}

func (l *Lifetime) force() {
	holders := l.Holders()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.forced || !l.released.IsZero() {
		return
	}
	l.forced, l.cutShort = true, holders
	l.cancel(ErrForced)
	for l.first != nil {
		l.remove(l.first)
	}
}
