package unload_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/watchd-dev/watchd/unload"
)

// A failure prints its seed; -rapid.seed replays it.
func TestConcurrentUseKeepsTheGuarantees(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		step := rapid.SampledFrom([]string{"acquire", "acquire", "fork", "revoke", "revoke", "yield", "unload"})
		plans := rapid.SliceOfN(rapid.SliceOfN(step, 1, 40), 2, 8).Draw(t, "plans")

		var out, unloadingEvents, told, finals, wrong atomic.Int32
		var begun atomic.Bool
		tracker := unload.NewTracker(unload.TrackerOptions{OnEvent: func(e unload.Event) {
			if e.State == unload.Unloading {
				unloadingEvents.Add(1)
			}
		}})
		defer tracker.Close()
		l := must(tracker.New("a", unload.Options{}))
		_ = l.OnUnloading("told", func(context.Context) error { told.Add(1); return nil })
		_ = l.OnFinalRevoke("final", func(context.Context) error {
			finals.Add(1)
			wrong.Add(out.Load())
			return nil
		})

		var workers sync.WaitGroup
		for _, plan := range plans {
			workers.Go(func() {
				var held []*unload.Token
				keep := func(token *unload.Token) {
					out.Add(1)
					wrong.Add(finals.Load())
					held = append(held, token)
				}
				revoke := func() {
					out.Add(-1)
					wrong.Add(finals.Load())
					if held[0].Revoke() != nil || held[0].Revoke() == nil {
						wrong.Add(1)
					}
					held = held[1:]
				}
				for _, step := range plan {
					switch {
					case step == "acquire":
						late := begun.Load()
						if token, err := l.Acquire("k", "d"); err == nil {
							keep(token)
							if late {
								wrong.Add(1)
							}
						}
					case step == "fork" && len(held) > 0:
						keep(must(held[0].Fork("k", "d")))
					case step == "revoke" && len(held) > 0:
						revoke()
					case step == "unload":
						_ = l.Unload()
						begun.Store(true)
					default:
						runtime.Gosched()
					}
				}
				for len(held) > 0 {
					revoke()
				}
			})
		}
		workers.Wait()
		_ = l.Unload()
		if err := l.WaitCollected(t.Context()); err != nil {
			t.Fatal(err)
		}
		if unloadingEvents.Load() != 1 || told.Load() != 1 || finals.Load() != 1 || wrong.Load() != 0 {
			t.Fatalf("%d Unloading events, %d phase-one hooks, %d final hooks, %d breaches",
				unloadingEvents.Load(), told.Load(), finals.Load(), wrong.Load())
		}
	})
}
