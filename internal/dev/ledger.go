package dev

import (
	"maps"
	"slices"
	"sync"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/unload"
)

// A ledger records an app's status and its living generations. Any goroutine can read it without waiting for a build.
type ledger struct {
	mu      sync.Mutex
	current report.Status
	alive   map[*unload.Lifetime]report.Context
}

func newLedger() *ledger { return &ledger{alive: map[*unload.Lifetime]report.Context{}} }

func (l *ledger) update(change func(*report.Status)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.current)
}

func (l *ledger) add(life *unload.Lifetime, number, pid int) {
	l.update(func(s *report.Status) {
		l.alive[life] = report.Context{Generation: number, PID: pid}
		s.Generation = number
		s.Counters.Loaded++
	})
}

// record counts an event. It returns the number of the event's generation, or 0 if that is not one of this app's.
func (l *ledger) record(e unload.Event) (number int) {
	l.update(func(s *report.Status) {
		number = l.alive[e.Lifetime].Generation
		switch {
		case number == 0:
		case e.Forced:
			s.Counters.Forced++
		case e.State == unload.Leaked:
			s.Counters.Leaked++
		case e.State == unload.Collected:
			s.Counters.Collected++
			delete(l.alive, e.Lifetime)
		}
	})
	return number
}

func (l *ledger) snapshot() (report.Status, map[*unload.Lifetime]report.Context) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.current, maps.Clone(l.alive)
}

func (l *ledger) status() report.Status {
	status, alive := l.snapshot()
	for life, c := range alive {
		c.Holders = holders(life.Holders())
		c.State = string(life.State())
		if c.State == string(unload.Collected) {
			c.State = string(unload.Unloaded) // until record has counted the collection
		}
		status.Contexts = append(status.Contexts, c)
	}
	slices.SortFunc(status.Contexts, func(a, b report.Context) int { return a.Generation - b.Generation })
	return status
}

// unloading lists the generations that are still finishing their work, oldest first.
func (l *ledger) unloading() []*unload.Lifetime {
	_, alive := l.snapshot()
	all := slices.SortedFunc(maps.Keys(alive), func(a, b *unload.Lifetime) int { return alive[a].Generation - alive[b].Generation })
	return slices.DeleteFunc(all, func(life *unload.Lifetime) bool { return life.State() != unload.Unloading })
}

// force ends an unloading generation at once, and reports whether there is one with that number.
func (l *ledger) force(number int) bool {
	_, alive := l.snapshot()
	for life, c := range alive {
		if c.Generation == number && life.State() == unload.Unloading {
			return life.UnloadWithin(0) == nil
		}
	}
	return false
}

func holders(all []unload.Holder) []report.Holder {
	converted := make([]report.Holder, len(all))
	for i, h := range all {
		converted[i] = report.Holder{Kind: h.Kind, Detail: h.Detail, AgeMs: h.Age.Milliseconds()}
	}
	return converted
}
