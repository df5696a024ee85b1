package unload

import (
	"fmt"
	"runtime"
	"time"
)

// A Token is one claim that keeps a [Lifetime] from being released.
type Token struct {
	life         *Lifetime
	kind, detail string
	since        time.Duration // when it was taken, counted from life.born; that takes one clock reading, and a Time takes two
	site         *callSite
	via          *Lifetime // the dependent lifetime, if this is a dependency

	// Guarded by life.mu.
	out        bool
	prev, next *Token
}

// Acquire takes a token. The kind ("request") and detail ("GET /slow") describe
// the holder to people. Once unloading has begun it fails with [ErrUnloading].
func (l *Lifetime) Acquire(kind, detail string) (*Token, error) {
	return l.acquire(&Token{kind: kind, detail: detail}, nil)
}

// Fork takes a further token for work that descends from t. That is work in
// flight, so it is allowed during unloading, for as long as t is out.
func (t *Token) Fork(kind, detail string) (*Token, error) {
	if t == nil || t.life == nil {
		return nil, fmt.Errorf("fork an unknown token: %w", ErrReleased)
	}
	return t.life.acquire(&Token{kind: kind, detail: detail}, t)
}

func (l *Lifetime) acquire(t, parent *Token) (*Token, error) {
	t.life, t.since, t.out = l, time.Since(l.born), true
	if l.tracker.opts.CallSites {
		t.site = new(callSite)
		runtime.Callers(3, t.site[:])
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if parent != nil && !parent.out {
		return nil, parent.ended()
	}
	if parent == nil && !l.open() {
		return nil, l.refuse("enter")
	}
	t.prev = l.last
	if t.prev != nil {
		t.prev.next = t
	} else {
		l.first = t
	}
	l.last = t
	return t, nil
}

// Revoke gives the token back. For a token that was revoked before, that a
// deadline has ended, or that no lifetime gave out, it changes nothing and
// returns [ErrReleased].
func (t *Token) Revoke() error {
	if t == nil || t.life == nil {
		return fmt.Errorf("revoke an unknown token: %w", ErrReleased)
	}
	t.life.mu.Lock()
	defer t.life.mu.Unlock()
	if !t.out {
		return t.ended()
	}
	t.life.remove(t)
	return nil
}

func (t *Token) ended() error {
	return fmt.Errorf("%s %s of %s: %w", t.kind, t.detail, t.life.name, ErrReleased)
}

func (l *Lifetime) remove(t *Token) {
	if t.prev != nil {
		t.prev.next = t.next
	} else {
		l.first = t.next
	}
	if t.next != nil {
		t.next.prev = t.prev
	} else {
		l.last = t.prev
	}
	t.out, t.prev, t.next = false, nil, nil
	if l.first == nil && !l.open() {
		close(l.drained) // this happens once, since no token can be taken or forked from now on
	}
}

// A Handle is a token for something that is handed out, and may be forgotten.
// Close it. If it is dropped instead, the garbage collector revokes the token.
type Handle struct {
	token   *Token
	cleanup runtime.Cleanup
}

// NewHandle takes over a token.
func NewHandle(t *Token) *Handle {
	h := &Handle{token: t}
	h.cleanup = runtime.AddCleanup(h, func(t *Token) { _ = t.Revoke() }, t)
	return h
}

// Fork is [Token.Fork] on the handle's token.
func (h *Handle) Fork(kind, detail string) (*Token, error) {
	defer runtime.KeepAlive(h)
	return h.token.Fork(kind, detail)
}

// Close revokes the token. It can be repeated, and always returns nil.
func (h *Handle) Close() error {
	h.cleanup.Stop()
	_ = h.token.Revoke()
	return nil
}
