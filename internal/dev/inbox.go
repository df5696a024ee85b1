package dev

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/watcher"
)

// supersedeAfter is how long a build runs before a change can cancel it. A quick build finishes within that
// time, and a slow one loses little by the delay.
const supersedeAfter = 20 * time.Millisecond

// errSuperseded is the error of work that a newer change has cancelled.
var errSuperseded = errors.New("superseded")

// An inbox is how other goroutines reach an app. The app's requests are held from the
// moment that something is put in, until the app finds the inbox empty and has no work.
type inbox struct {
	gate gate
	wake chan struct{}

	mu     sync.Mutex
	mail   mail
	pauses int
	// These two are nil unless work is running that a change can cancel.
	supersedes func(watcher.Change) bool
	cancel     func()
}

// mail is all that has been put into an inbox since it was last emptied.
type mail struct {
	since   time.Time        // zero if there is no mail
	changes []watcher.Change // the files that have changed
	rebuild bool             // a full cycle is wanted, with every step
	// After the settings have changed, pipeline replaces the app's, and settings names their files.
	pipeline *pipeline.Pipeline
	settings []string
	// afterSteps is to be called once the steps that are due by now have run.
	afterSteps []func()
}

func newInbox(g gate) *inbox { return &inbox{gate: g, wake: make(chan struct{}, 1)} }

// put holds requests, lets add change the mail, and cancels running work if add returns true.
func (in *inbox) put(at time.Time, add func(*mail) (supersedes bool)) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.gate.Hold()
	if in.mail.since.IsZero() {
		in.mail.since = at
	}
	if add(&in.mail) && in.cancel != nil {
		in.cancel()
	}
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

func (in *inbox) putChanges(at time.Time, changes []watcher.Change) {
	in.put(at, func(m *mail) bool {
		m.changes = append(m.changes, changes...)
		return in.supersedes != nil && slices.ContainsFunc(changes, in.supersedes)
	})
}

// putRebuild asks for a full cycle.
func (in *inbox) putRebuild() {
	in.put(time.Now(), func(m *mail) bool {
		m.rebuild = true
		return true
	})
}

// putPipeline asks for a full cycle with new settings, which were read because the named files changed.
func (in *inbox) putPipeline(at time.Time, next *pipeline.Pipeline, files []string) {
	var unused *pipeline.Pipeline
	in.put(at, func(m *mail) bool {
		unused = m.pipeline
		m.pipeline, m.settings, m.rebuild = next, append(m.settings, files...), true
		return true
	})
	if unused != nil {
		unused.Close()
	}
}

// putAfterSteps has the app call the functions once it has run the steps for all that was put in before.
func (in *inbox) putAfterSteps(calls []func()) {
	if len(calls) > 0 {
		in.put(time.Now(), func(m *mail) bool {
			m.afterSteps = append(m.afterSteps, calls...)
			return false
		})
	}
}

// pause holds the app's requests, and keeps it from beginning another action, until resume is called.
func (in *inbox) pause(at time.Time) (resume func()) {
	change := func(by int) {
		in.put(at, func(*mail) bool {
			in.pauses += by
			return false
		})
	}
	change(1)
	return sync.OnceFunc(func() { change(-1) })
}

// awaitResumed returns when the inbox is not paused, or with the error of ctx.
func (in *inbox) awaitResumed(ctx context.Context) error {
	for ctx.Err() == nil {
		in.mu.Lock()
		paused := in.pauses > 0
		in.mu.Unlock()
		if !paused {
			return nil
		}
		select {
		case <-in.wake:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (in *inbox) take() mail {
	in.mu.Lock()
	defer in.mu.Unlock()
	m := in.mail
	in.mail = mail{}
	return m
}

// takeChanges takes the changed files, and leaves any other mail.
func (in *inbox) takeChanges() (changes []watcher.Change, since time.Time) {
	in.mu.Lock()
	defer in.mu.Unlock()
	changes, since = in.mail.changes, in.mail.since
	in.mail.changes = nil
	if !in.mail.rebuild && in.mail.afterSteps == nil {
		in.mail.since = time.Time{}
	}
	return changes, since
}

// wantsRebuild reports whether the mail asks for a full cycle.
func (in *inbox) wantsRebuild() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.mail.rebuild
}

// releaseIfEmpty lets waiting requests go on if no change is pending, and reports whether it did so.
func (in *inbox) releaseIfEmpty() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	empty := in.mail.since.IsZero() && in.pauses == 0
	if empty {
		in.gate.Release()
	}
	return empty
}

// during runs work with a context that is cancelled by a request for a full cycle, and by
// a change to a file for which supersedes returns true. It then returns [errSuperseded].
func (in *inbox) during(parent context.Context, supersedes func(watcher.Change) bool, work func(context.Context) error) error {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	earliestCancel := time.Now().Add(supersedeAfter)
	in.mu.Lock()
	in.supersedes, in.cancel = supersedes, sync.OnceFunc(func() { time.AfterFunc(time.Until(earliestCancel), cancel) })
	if in.mail.rebuild || supersedes != nil && slices.ContainsFunc(in.mail.changes, supersedes) {
		in.cancel()
	}
	in.mu.Unlock()

	err := work(ctx)

	in.mu.Lock()
	defer in.mu.Unlock()
	in.supersedes, in.cancel = nil, nil
	if err != nil && ctx.Err() != nil {
		return errSuperseded
	}
	return err
}
