package smoke

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/report"
)

// maxListed is how many failures, and how many warnings, a report lists.
const maxListed = 20

// A record gathers what the server, the clients and the websocket see.
type record struct {
	mu      sync.Mutex
	changed chan struct{}
	totals  Report
	current Cycle
	began   time.Time // the current cycle

	serving  int
	building bool
	ended    map[int]bool // collected or leaked
	heard    int          // the newest generation of whose end the websocket has told
	broken   bool         // the cycle cannot finish
	closed   bool         // what fails from now on only follows from stopping early
}

func newRecord(cycles int) *record {
	return &record{changed: make(chan struct{}), ended: map[int]bool{}, totals: Report{
		Version: reportVersion, PlannedCycles: cycles, PerCycle: []Cycle{}, Failures: []Failure{}, Warnings: []string{},
	}}
}

func (r *record) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	close(r.changed)
	r.changed = make(chan struct{})
}

// await calls holds with the lock held.
func (r *record) await(ctx context.Context, holds func() bool) error {
	for ctx.Err() == nil {
		r.mu.Lock()
		ok, changed := holds(), r.changed
		r.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (r *record) observe(e report.Event) {
	r.update(func() {
		switch {
		case r.closed:
		case e.Type == report.EventBuilding:
			r.building = true
		case e.Type == report.EventIdle:
			r.building = false
		case e.Type == report.EventReload && e.Phases != nil:
			r.serving, r.building = e.Generation, false
			r.current.Generation, r.current.ReloadMs = e.Generation, e.Ms
		case e.Type == report.EventError && r.building:
			r.broken = true
			r.note(Failure{Kind: kindBuild, Errors: e.Errors, Message: fmt.Sprintf("generation %d did not build or start: %s", r.serving+1, first(e.Errors))})
		case e.Type == report.EventError:
			r.broken = true
			r.note(Failure{Kind: kindCrash, Generation: r.serving, Errors: e.Errors, Message: fmt.Sprintf("generation %d crashed: %s", r.serving, first(e.Errors))})
		case e.Forced:
			r.totals.Forced++
			r.note(held(kindForced, "was forced", e))
		case e.Type == report.EventLeaked:
			r.totals.Leaked++
			r.ended[e.Generation] = true
			r.note(held(kindLeaked, "has leaked", e))
		case e.Type == report.EventCollected:
			r.ended[e.Generation] = true
		case e.Type == report.EventUncaught:
			r.warn("uncaught error: " + first(e.Errors))
		case e.Type == report.EventNotice:
			r.warn(e.Message)
		}
	})
}

func first(errs []report.Error) string {
	if len(errs) == 0 {
		return "no reason given"
	}
	return errs[0].String()
}

func held(kind, verb string, e report.Event) Failure {
	return Failure{Kind: kind, Generation: e.Generation, Holders: e.Holders, Message: fmt.Sprintf("generation %d %s%s", e.Generation, verb, naming(e.Holders))}
}

// naming lists each holder once, though a loaded app has many that are alike.
func naming(holders []report.Holder) string {
	var names []string
	for _, h := range holders {
		if name := h.Kind + " " + h.Detail; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return ""
	}
	return ": " + terminal.List(names, 3)
}

func (r *record) warn(text string) {
	if w := &r.totals.Warnings; len(*w) < maxListed && !slices.Contains(*w, text) {
		*w = append(*w, text)
	}
}

// note needs the lock.
func (r *record) note(f Failure) {
	f.Cycle, f.Holders = r.current.Number, f.Holders[:min(len(f.Holders), maxListed)]
	same := func(g Failure) bool { return g.Message == f.Message }
	if all := &r.totals.Failures; len(*all) < maxListed && !slices.ContainsFunc(*all, same) {
		*all = append(*all, f)
	}
}

func (r *record) fail(f Failure) { r.update(func() { r.note(f) }) }

func (r *record) failed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.totals.Failures) > 0
}

// answered counts a request. Its failure may be nil.
func (r *record) answered(f *Failure) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.totals.Requests++
	if r.current.Requests++; f != nil {
		r.totals.FailedRequests++
		r.note(*f)
	}
}

func (r *record) begin(number int) {
	r.update(func() {
		if r.began = time.Now(); number > 0 { // the start has been under way since the server's
			r.current = Cycle{Number: number}
		}
	})
}

func (r *record) end() (c Cycle, ok bool) {
	r.update(func() {
		r.current.DurationMs = milliseconds(time.Since(r.began))
		if c, ok = r.current, len(r.totals.Failures) == 0; ok && c.Number > 0 {
			r.totals.PerCycle = append(r.totals.PerCycle, c)
		}
	})
	return c, ok
}

func (r *record) report() *Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	result := r.totals
	result.OK, result.Cycles, result.ReloadMs = len(result.Failures) == 0, len(result.PerCycle), summarize(result.PerCycle)
	return &result
}
