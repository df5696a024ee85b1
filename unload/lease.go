package unload

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A Sponsor is asked when a lease runs out, and returns the span to renew it by.
// One that returns no time, fails, panics or outlasts ctx is never asked again.
type Sponsor func(ctx context.Context) (time.Duration, error)

// LeaseOptions configure a [Lease].
type LeaseOptions struct {
	// Initial is how long the lease lasts unless it is renewed.
	Initial time.Duration
	// RenewOnCall is the span that each [Lease.Call] renews it by.
	RenewOnCall time.Duration
	// SponsorTimeout is how long a sponsor has to answer. The default is 10 s.
	SponsorTimeout time.Duration
	// OnExpire is called once, after the token is revoked, if the lease runs out.
	OnExpire func()
}

// A Lease is a token that is revoked when nobody renews it.
type Lease struct {
	token  *Token
	opts   LeaseOptions
	ctx    context.Context // ends with the lease
	cancel context.CancelFunc

	mu       sync.Mutex
	expiry   time.Time
	sponsors []*Sponsor
}

// NewLease takes over a token.
func NewLease(t *Token, opts LeaseOptions) *Lease {
	opts.SponsorTimeout = cmp.Or(opts.SponsorTimeout, 10*time.Second)
	l := &Lease{token: t, opts: opts, expiry: time.Now().Add(opts.Initial)}
	l.ctx, l.cancel = context.WithCancel(t.life.ctx)
	go l.run()
	return l
}

// Expiry is when the sponsors will be asked, unless the lease is renewed.
func (l *Lease) Expiry() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.expiry
}

// Renew moves the expiry to span from now, unless it is later already.
// It returns [ErrReleased] if the lease has ended.
func (l *Lease) Renew(span time.Duration) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ctx.Err() != nil {
		return l.token.ended()
	}
	if until := time.Now().Add(span); until.After(l.expiry) {
		l.expiry = until
	}
	return nil
}

// Call renews the lease by RenewOnCall and runs f under a token of its own, so
// the resource stays even if the lease runs out meanwhile.
func (l *Lease) Call(f func() error) error {
	if err := l.Renew(l.opts.RenewOnCall); err != nil {
		return err
	}
	token, err := l.token.Fork("call", l.token.detail)
	if err != nil {
		return err
	}
	defer func() { _ = token.Revoke() }()
	return f()
}

// AddSponsor adds s after the present sponsors, and returns a function that removes it.
func (l *Lease) AddSponsor(s Sponsor) (remove func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sponsors = append(l.sponsors, &s)
	return func() { l.drop(&s) }
}

// Close ends the lease now. It can be repeated, and always returns nil.
func (l *Lease) Close() error {
	l.cancel()
	_ = l.token.Revoke()
	return nil
}

func (l *Lease) drop(s *Sponsor) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sponsors = slices.DeleteFunc(l.sponsors, func(other *Sponsor) bool { return other == s })
}

func (l *Lease) run() {
	for {
		select {
		case <-time.After(time.Until(l.Expiry())):
		case <-l.ctx.Done():
			return
		}
		sponsor, expired := l.due()
		if expired {
			if l.token.Revoke() == nil && l.opts.OnExpire != nil {
				l.protect("OnExpire", func() error { l.opts.OnExpire(); return nil })
			}
			return
		}
		if sponsor == nil {
			continue
		}
		if span := l.ask(*sponsor); span > 0 {
			_ = l.Renew(span) // fails only if the lease was closed meanwhile
		} else {
			l.drop(sponsor)
		}
	}
}

// due returns the sponsor to ask if the time is up, and ends the lease if there is none.
func (l *Lease) due() (next *Sponsor, expired bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case time.Now().Before(l.expiry):
		return nil, false
	case len(l.sponsors) > 0:
		return l.sponsors[0], false
	}
	l.cancel()
	return nil, true
}

func (l *Lease) ask(sponsor Sponsor) time.Duration {
	ctx, cancel := context.WithTimeout(l.ctx, l.opts.SponsorTimeout)
	defer cancel()
	answer := make(chan time.Duration, 1)
	go func() {
		defer close(answer)
		l.protect("sponsor", func() error {
			span, err := sponsor(ctx)
			if err == nil && ctx.Err() == nil {
				answer <- span
			}
			return err
		})
	}()
	select {
	case span := <-answer:
		return span
	case <-ctx.Done():
		return 0
	}
}

func (l *Lease) protect(what string, f func() error) {
	life := l.token.life
	life.tracker.protect(fmt.Sprintf("%s: lease %s: %s", life.name, l.token.detail, what), f)
}
