package watcher

import (
	"cmp"
	"fmt"
	"time"

	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// run is the watcher's goroutine.
func (w *Watcher) run() {
	defer close(w.done)
	defer w.events.close()
	poll, audit := time.NewTimer(w.opts.PollInterval), time.NewTimer(w.system.auditInterval)
	for {
		var events <-chan fileevents.Event
		var lost <-chan struct{}
		var pollDue, auditDue, recheck <-chan time.Time
		if source := w.events.source; source == nil {
			pollDue = poll.C
		} else if events, lost = source.Events(), source.Lost(); !source.IsExact() {
			auditDue = audit.C
		}
		if pause, ok := w.tree.nextRecheck(); ok {
			recheck = time.After(pause)
		}

		select {
		case <-w.quit:
			return
		case f := <-w.calls:
			f()
			continue
		case e := <-events:
			w.note(e)
			for range len(events) {
				w.note(<-events)
			}
		case <-lost:
			w.events.abandonBarriers()
			w.tree.rescan(true)
		case <-pollDue:
			began := time.Now()
			w.tree.rescan(false)
			poll.Reset(max(w.opts.PollInterval, 2*time.Since(began)))
		case <-auditDue:
			began := time.Now()
			w.audit()
			audit.Reset(max(w.system.auditInterval, 100*time.Since(began))) // a hundredth of one core, at most
		case <-recheck:
		}
		w.tree.update(w.dirty)
		clear(w.dirty)
		w.deliver()
	}
}

// audit finds the changes that have given no event. If a source file was among those of the last audit, and
// there has been no event since, events do not work here.
func (w *Watcher) audit() {
	if w.unannounced != "" {
		w.events.fallBack(fmt.Errorf("%s has changed without a file event", w.unannounced))
	}
	w.tree.rescan(false)
	for path := range w.tree.changes {
		if w.tree.scope.roles[path]&asFile != 0 {
			w.unannounced = path
		}
	}
}

func (w *Watcher) note(e fileevents.Event) {
	if source := w.events.source; source.IsMark(e) {
		w.events.passed = append(w.events.passed, w.events.barriers.pass(source)...)
		return
	}
	if w.since.IsZero() {
		w.since = time.Now()
	}
	w.dirty[e.Name] |= e.Op
	w.unannounced = ""
}

func (w *Watcher) deliver() {
	if changes := w.tree.takeChanges(); len(changes) > 0 {
		w.onChange(Batch{Changes: changes, At: cmp.Or(w.since, time.Now())})
	}
	if len(w.tree.unsettled) == 0 {
		w.since = time.Time{}
	}
	if !w.tree.inputIsSettling() {
		for _, reached := range w.events.passed {
			close(reached)
		}
		w.events.passed = nil
	}
}
