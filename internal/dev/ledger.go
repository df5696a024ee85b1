package dev

import (
	"maps"
	"slices"
	"sync"

	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// A ledger is what the loop has made known, for readers that must not wait for it.
type ledger struct {
	mu           sync.Mutex
	current      web.Status
	configErrors []web.Error
	alive        map[*unload.Lifetime]web.Context
}

func newLedger() *ledger { return &ledger{alive: map[*unload.Lifetime]web.Context{}} }

func (l *ledger) update(change func(*web.Status)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.current)
}

func (l *ledger) setEngine(name string) { l.update(func(s *web.Status) { s.Engine = name }) }

func (l *ledger) setConfigErrors(errs []web.Error) {
	l.update(func(*web.Status) { l.configErrors = errs })
}

func (l *ledger) add(life *unload.Lifetime, number, pid int) {
	l.update(func(s *web.Status) {
		l.alive[life] = web.Context{Generation: number, PID: pid}
		s.Generation = number
		s.Counters.Loaded++
	})
}

// record counts an event, and returns the number of its generation if it has one.
func (l *ledger) record(e unload.Event) (number int) {
	l.update(func(s *web.Status) {
		switch number = l.alive[e.Lifetime].Generation; {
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

func (l *ledger) snapshot() (web.Status, map[*unload.Lifetime]web.Context) {
	l.mu.Lock()
	defer l.mu.Unlock()
	status := l.current
	status.Errors = slices.Concat(l.configErrors, status.Errors)
	return status, maps.Clone(l.alive)
}

func (l *ledger) status() web.Status {
	status, alive := l.snapshot()
	for life, c := range alive {
		c.Holders = holders(life.Holders())
		if c.State = string(life.State()); c.State == string(unload.Collected) {
			c.State = string(unload.Unloaded) // until it is counted
		}
		status.Contexts = append(status.Contexts, c)
	}
	slices.SortFunc(status.Contexts, func(a, b web.Context) int { return a.Generation - b.Generation })
	return status
}

// unloading lists the generations in phase one, oldest first.
func (l *ledger) unloading() []*unload.Lifetime {
	_, alive := l.snapshot()
	all := slices.SortedFunc(maps.Keys(alive), func(a, b *unload.Lifetime) int { return alive[a].Generation - alive[b].Generation })
	return slices.DeleteFunc(all, func(life *unload.Lifetime) bool { return life.State() != unload.Unloading })
}

func (l *ledger) force(number int) bool {
	_, alive := l.snapshot()
	for life, c := range alive {
		if c.Generation == number && life.State() == unload.Unloading {
			return life.UnloadWithin(0) == nil
		}
	}
	return false
}

func holders(all []unload.Holder) []web.Holder {
	converted := make([]web.Holder, len(all))
	for i, h := range all {
		converted[i] = web.Holder{Kind: h.Kind, Detail: h.Detail, AgeMs: h.Age.Milliseconds()}
	}
	return converted
}
