package unload_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a tracker that writes down everything that happens.
type fixture struct {
	*unload.Tracker
	t      *testing.T
	mu     sync.Mutex
	log    []string
	events []unload.Event
}

func inBubble(t *testing.T, test func(*testing.T, *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t}
		f.Tracker = unload.NewTracker(unload.TrackerOptions{
			CallSites: true,
			OnError:   func(err error) { f.note(strings.SplitN(err.Error(), "\n", 2)[0]) },
			OnEvent: func(e unload.Event) {
				f.note(e.Lifetime.Name() + " " + string(e.State))
				f.mu.Lock()
				defer f.mu.Unlock()
				f.events = append(f.events, e)
			},
		})
		defer f.Close()
		test(t, f)
	})
}

func (f *fixture) note(s string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.log = append(f.log, s)
}

func (f *fixture) hook(s string) (string, func(context.Context) error) {
	return s, func(context.Context) error { f.note(s); return nil }
}

// expect compares what has happened since the last call.
func (f *fixture) expect(want ...string) {
	f.t.Helper()
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Equal(f.log, want) {
		f.t.Errorf("happened: %q\nwant:     %q", f.log, want)
	}
	f.log = nil
}

func (f *fixture) start(name string) *unload.Lifetime {
	return must(f.New(name, unload.Options{}))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("error = %v, want %v", err, want)
	}
}

func TestTwoPhases(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := f.start("a")
		is(t, l.OnUnloading(f.hook("told")), nil)
		is(t, l.OnFinalRevoke(f.hook("close file")), nil)
		is(t, l.OnFinalRevoke(f.hook("flush")), nil)
		request := must(l.Acquire("request", "GET /"))

		is(t, l.Unload(), nil)
		is(t, l.Unload(), nil)
		f.expect("a unloading", "told")
		_, err := l.Acquire("request", "late")
		is(t, err, unload.ErrUnloading)
		is(t, l.OnFinalRevoke(f.hook("late")), unload.ErrUnloading)

		job := must(request.Fork("job", "mail"))
		is(t, request.Revoke(), nil)
		<-time.After(time.Hour) // no deadline, so nothing is forced
		f.expect()

		is(t, job.Revoke(), nil)
		f.expect("flush", "close file", "a unloaded", "a collected")
		is(t, context.Cause(l.Context()), unload.ErrReleased)
		if got, want := f.Counters(), (unload.Counters{Loaded: 1, Unloaded: 1, Collected: 1}); got != want || len(f.All()) > 0 {
			t.Errorf("counters = %+v, listed = %d", got, len(f.All()))
		}
	})
}

func TestUnknownOrReusedTokenChangesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := f.start("a")
		first, _ := must(l.Acquire("k", "1")), must(l.Acquire("k", "2"))
		is(t, first.Revoke(), nil)
		for _, token := range []*unload.Token{first, {}, nil} {
			is(t, token.Revoke(), unload.ErrReleased)
			_, err := token.Fork("k", "3")
			is(t, err, unload.ErrReleased)
		}
		if h := l.Holders(); len(h) != 1 || h[0].Detail != "2" {
			t.Errorf("holders = %v", h)
		}
	})
}

func TestDeadlineForcesAndNamesHolders(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := f.start("a")
		_ = l.OnFinalRevoke(f.hook("release"))
		token := must(l.Acquire("request", "GET /slow"))
		began := time.Now()
		_ = l.UnloadWithin(time.Minute)
		_ = l.UnloadWithin(time.Second)
		_ = l.UnloadWithin(time.Hour)
		is(t, l.WaitUnloaded(t.Context()), nil)
		f.expect("a unloading", "release", "a unloaded", "a collected")
		if e := f.events[1]; time.Since(began) != time.Second || !e.Forced || len(e.Holders) != 1 || e.Holders[0].Age != time.Second {
			t.Errorf("after %v: %+v", time.Since(began), e)
		}
		is(t, context.Cause(l.Context()), unload.ErrForced)
		is(t, token.Revoke(), unload.ErrReleased)
	})
}

func TestBadHooksDoNotStopTheUnload(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, stuck := f.start("a"), make(chan struct{})
		defer close(stuck)
		_ = l.OnUnloading("panics", func(context.Context) error { panic("boom") })
		_ = l.OnFinalRevoke(f.hook("release"))
		_ = l.OnFinalRevoke("hangs", func(context.Context) error { <-stuck; return nil })
		_ = l.OnFinalRevoke("fails", func(context.Context) error { return errors.New("no") })
		_ = l.UnloadWithin(time.Second)
		is(t, l.WaitUnloaded(t.Context()), nil)
		f.expect("a unloading", "a: panics: panic: boom", "a: fails: no", "release", "a unloaded", "a collected")
		if e := f.events[1]; !e.Forced || e.Holders[0].Kind != "hook" || e.Holders[0].Detail != "hangs" {
			t.Errorf("unloaded = %+v", e)
		}
	})
}

func TestUnloadWhileLoadingFails(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := must(f.New("a", unload.Options{Loading: true}))
		_ = l.OnFinalRevoke(f.hook("release"))
		_ = l.Unload()
		is(t, l.Activate(), unload.ErrUnloading)
		is(t, l.WaitCollected(t.Context()), nil)
		f.expect("a failed", "release")
		if got := f.Counters(); got != (unload.Counters{Failed: 1}) || l.State() != unload.Failed {
			t.Errorf("counters = %+v, state = %s", got, l.State())
		}
	})
}

func TestPermanentEndsOnlyWithItsTracker(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l := must(f.New("default", unload.Options{Permanent: true}))
		is(t, l.Unload(), unload.ErrNotCollectible)
		f.expect()
		must(l.Acquire("value", "forgotten"))
		if err := f.Close(); err == nil || !strings.Contains(err.Error(), "held by value forgotten") {
			t.Errorf("Close = %v", err)
		}
		f.expect("default unloading", "default unloaded", "default collected")
		_, err := f.New("late", unload.Options{})
		is(t, err, unload.ErrUnloading)
	})
}

func TestDependenciesGoInOrderAndShowTheChain(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		a, b, c := f.start("a"), f.start("b"), f.start("c")
		is(t, b.DependOn(a), nil)
		is(t, b.DependOn(a), nil)
		is(t, c.DependOn(b), nil)
		is(t, a.DependOn(c), unload.ErrCycle)
		is(t, a.DependOn(a), unload.ErrCycle)
		token := must(c.Acquire("call", "run"))
		for _, l := range []*unload.Lifetime{a, b, c} {
			_ = l.Unload()
			f.expect(l.Name() + " unloading")
		}
		h := a.Holders()
		if len(h) != 1 || h[0].Detail != "b" || h[0].Via[0].Detail != "c" || h[0].Via[0].Via[0].Detail != "run" ||
			!strings.Contains(h[0].Via[0].Via[0].Site, "unload_test.go:") {
			t.Errorf("holders = %v", h)
		}
		_ = token.Revoke()
		synctest.Wait()
		f.log = slices.DeleteFunc(f.log, func(s string) bool { return strings.HasSuffix(s, "collected") })
		f.expect("c unloaded", "b unloaded", "a unloaded")
	})
}

type resource struct{ data []byte }

func TestLeakIsReportedThenCollectedOnceLetGo(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, pinned := f.start("a"), &resource{make([]byte, 64)}
		unload.Observe(l, pinned)
		_ = l.Unload()
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		err := l.WaitCollected(ctx)
		is(t, err, context.DeadlineExceeded)
		if want := "a is still leaked, held by reference to *unload_test.resource (5s)"; !strings.HasPrefix(err.Error(), want) {
			t.Errorf("error = %v", err)
		}
		f.expect("a unloading", "a unloaded", "a leaked")
		runtime.KeepAlive(pinned)

		unloadtest.Verify(t, l)
		f.expect("a collected")
	})
}

// A look at a weak pointer would keep its object through a collection in progress.
func TestAskingForHoldersDoesNotLook(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, looks := f.start("a"), 0
		l.ObserveFunc("something", func() bool { looks++; return false })
		_ = l.Unload()
		synctest.Wait()
		if holders := l.Holders(); len(holders) != 1 || looks != 1 {
			t.Errorf("holders = %v after %d looks", holders, looks)
		}
	})
}

func TestHooksAndTheListDoNotPin(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		l, r := f.start("a"), &resource{}
		unload.Observe(l, r)
		_ = l.OnFinalRevoke("use it", func(context.Context) error { r.data = nil; return nil })
		_ = l.Unload()
		unloadtest.Verify(t, l)

		f.start("dropped")
		runtime.GC()
		if n := len(f.All()); n != 0 {
			t.Errorf("%d lifetimes are still listed", n)
		}
	})
}

func TestDroppedHandleIsRevoked(t *testing.T) {
	tracker := unload.NewTracker(unload.TrackerOptions{})
	defer tracker.Close()
	l := must(tracker.New("a", unload.Options{}))
	kept := unload.NewHandle(must(l.Acquire("value", "kept")))
	unload.NewHandle(must(l.Acquire("value", "dropped")))
	_ = l.Unload()
	for len(l.Holders()) > 1 {
		runtime.GC()
	}
	if h := l.Holders(); h[0].Detail != "kept" {
		t.Errorf("holders = %v", h)
	}
	is(t, kept.Close(), nil)
	is(t, kept.Close(), nil)
	_, err := kept.Fork("call", "f")
	is(t, err, unload.ErrReleased)
	unloadtest.Verify(t, l)
}

func BenchmarkAcquireRevoke(b *testing.B) {
	for name, sites := range map[string]bool{"call sites off": false, "call sites on": true} {
		b.Run(name, func(b *testing.B) {
			l := must(unload.NewTracker(unload.TrackerOptions{CallSites: sites}).New("a", unload.Options{}))
			for b.Loop() {
				_ = must(l.Acquire("request", "GET /")).Revoke()
			}
		})
	}
}
