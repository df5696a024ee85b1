package dev

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/watcher"
)

// supersedeAfter is how old a build must be for a change to cancel it. A younger
// one is as good as done, or has cost nothing yet.
const supersedeAfter = 20 * time.Millisecond

type gate interface {
	Hold()
	Release()
}

// An inbox is how other goroutines reach the loop. Requests are held from the
// moment that something is put in, until the loop finds it empty and has no work.
type inbox struct {
	gate gate
	wake chan struct{}

	mu         sync.Mutex
	mail       mail
	supersedes func(path string) bool // nil unless a build is in progress
	cancel     func()
}

type mail struct {
	paths    []string
	since    time.Time
	demanded bool // a full cycle
}

func newInbox(g gate) *inbox { return &inbox{gate: g, wake: make(chan struct{}, 1)} }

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

func (in *inbox) changed(b watcher.Batch) {
	in.put(b.At, func(m *mail) (supersedes bool) {
		for _, c := range b.Changes {
			m.paths = append(m.paths, c.Path)
			supersedes = supersedes || in.supersedes != nil && in.supersedes(c.Path)
		}
		return supersedes
	})
}

func (in *inbox) demand() {
	in.put(time.Now(), func(m *mail) bool { m.demanded = true; return true })
}

func (in *inbox) take() mail {
	in.mu.Lock()
	defer in.mu.Unlock()
	m := in.mail
	in.mail = mail{}
	return m
}

// releaseIfEmpty reports whether it did.
func (in *inbox) releaseIfEmpty() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.mail.since.IsZero() {
		in.gate.Release()
	}
	return in.mail.since.IsZero()
}

// during runs work with a context that a demand ends, and so does a change that supersedes it.
func (in *inbox) during(parent context.Context, supersedes func(path string) bool, work func(context.Context) error) error {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	ripe := time.Now().Add(supersedeAfter)
	in.mu.Lock()
	in.supersedes, in.cancel = supersedes, sync.OnceFunc(func() { time.AfterFunc(time.Until(ripe), cancel) })
	if in.mail.demanded || supersedes != nil && slices.ContainsFunc(in.mail.paths, supersedes) {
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

var errSuperseded = errors.New("superseded")
