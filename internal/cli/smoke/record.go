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
	began   time.Time // when the current cycle began

	serving  int
	building bool
	ended    map[int]bool // collected or leaked
	heard    int          // the newest generation whose end the websocket has reported
	broken   bool         // the cycle cannot finish
	closed   bool         // later events are ignored, since their failures only follow from stopping early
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

// await waits until holds returns true, or ctx ends. It calls holds with r.mu held.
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
		case e.Service != "":
			r.observeService(e)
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
			r.note(holderFailure(kindForced, "was forced", e))
		case e.Type == report.EventLeaked:
			r.totals.Leaked++
			r.ended[e.Generation] = true
			r.note(holderFailure(kindLeaked, "has leaked", e))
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

func holderFailure(kind, verb string, e report.Event) Failure {
	return Failure{Kind: kind, Generation: e.Generation, Holders: e.Holders, Message: fmt.Sprintf("generation %d %s%s", e.Generation, verb, holderSuffix(e.Holders))}
}

// holderSuffix returns ": " and a list of the holders, or "" if there are none. It lists equal holders once,
// since an app under load has many.
func holderSuffix(holders []report.Holder) string {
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

// note adds a failure to the current cycle, unless it is a repeat or the list is full. The caller must hold
// r.mu.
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

// answered counts a request. f is nil if the request succeeded.
func (r *record) answered(f *Failure) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.totals.Requests++
	r.current.Requests++
	if f != nil {
		r.totals.FailedRequests++
		r.note(*f)
	}
}

func (r *record) begin(number int) {
	r.update(func() {
		r.began = time.Now()
		if number > 0 { // cycle 0 keeps what has been recorded since the server started
			r.current = Cycle{Number: number}
		}
	})
}

func (r *record) end() (c Cycle, ok bool) {
	r.update(func() {
		r.current.DurationMs = milliseconds(time.Since(r.began))
		c, ok = r.current, len(r.totals.Failures) == 0
		if ok && c.Number > 0 {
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
