package unload_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/unload"
)

func TestLeaseRenewalNeverShortens(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, began := f.start("a"), time.Now()
		lease := unload.NewLease(must(l.Acquire("lease", "client")), unload.LeaseOptions{
			Initial: time.Minute, RenewOnCall: 30 * time.Second, OnExpire: func() { _ = l.Unload() },
		})
		is(t, lease.Renew(time.Second), nil)
		if got := lease.Expiry().Sub(began); got != time.Minute {
			t.Errorf("expires after %v", got)
		}
		<-time.After(50 * time.Second)
		is(t, lease.Call(func() error {
			<-l.Unloading()
			if got := time.Since(began); got != 80*time.Second {
				t.Errorf("expired after %v", got)
			}
			f.expect("a unloading") // the call still holds it
			return nil
		}), nil)
		f.expect("a unloaded", "a collected")
		is(t, lease.Renew(time.Hour), unload.ErrReleased)
		is(t, lease.Call(nil), unload.ErrReleased)
	})
}

func TestSponsorsAreAskedInTurnAndDropped(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, began, expired := f.start("a"), time.Now(), make(chan struct{})
		lease := unload.NewLease(must(l.Acquire("lease", "x")), unload.LeaseOptions{
			Initial: time.Second, SponsorTimeout: 2 * time.Second, OnExpire: func() { close(expired) },
		})
		sponsor := func(name string, answer func(context.Context) (time.Duration, error)) func() {
			return lease.AddSponsor(func(ctx context.Context) (time.Duration, error) { f.note(name); return answer(ctx) })
		}
		spans := []time.Duration{10 * time.Second, 20 * time.Second, 0}
		sponsor("removed", nil)()
		sponsor("declines", func(context.Context) (time.Duration, error) { return 0, nil })
		sponsor("fails", func(context.Context) (time.Duration, error) { return time.Hour, errors.New("no") })
		sponsor("panics", func(context.Context) (time.Duration, error) { panic("boom") })
		sponsor("late", func(ctx context.Context) (time.Duration, error) { <-ctx.Done(); return time.Hour, nil })
		sponsor("pays", func(context.Context) (span time.Duration, _ error) {
			span, spans = spans[0], spans[1:]
			return span, nil
		})
		<-expired
		f.expect("declines", "fails", "a: lease x: sponsor: no", "panics", "a: lease x: sponsor: panic: boom", "late", "pays", "pays", "pays")
		if got := time.Since(began); got != 33*time.Second || len(l.Holders()) > 0 {
			t.Errorf("expired after %v, holders %v", got, l.Holders())
		}
	})
}

func TestClosedLeaseDoesNotExpire(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := f.start("a")
		lease := unload.NewLease(must(l.Acquire("lease", "x")), unload.LeaseOptions{Initial: time.Second, OnExpire: func() { f.note("expired") }})
		_ = l.Unload()
		is(t, lease.Close(), nil)
		<-time.After(time.Minute)
		f.expect("a unloading", "a unloaded", "a collected")
	})
}
