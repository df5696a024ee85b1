package smoke

import (
	"fmt"
	"slices"

	"github.com/watchd-dev/watchd/internal/report"
)

// A ServiceResult is what became of one service during a run.
type ServiceResult struct {
	Name  string `json:"name"`
	State string `json:"state"`
	// Counters is left out for a command that is kept running.
	Counters *report.Counters `json:"counters,omitzero"`
}

func serviceResults(services []report.ServiceStatus) (all []ServiceResult) {
	for _, s := range services {
		result := ServiceResult{Name: s.Name, State: s.State}
		if s.AppStatus != nil {
			result.Counters = &s.Counters
		}
		all = append(all, result)
	}
	return all
}

// observeService judges an event of a service as [record.observe] does one of the main app. It needs the lock.
func (r *record) observeService(e report.Event) {
	var f Failure
	e = report.AsOwn(e)
	switch {
	case e.Type == report.EventError:
		r.broken = true
		f = Failure{Kind: kindCrash, Errors: e.Errors, Message: "failed: " + first(e.Errors)}
	case e.Forced:
		r.totals.Forced++
		f = holderFailure(kindForced, "was forced", e)
	case e.Type == report.EventLeaked:
		r.totals.Leaked++
		f = holderFailure(kindLeaked, "has leaked", e)
	case e.Type == report.EventUncaught:
		r.warn(e.Service + ": uncaught error: " + first(e.Errors))
	case e.Type == report.EventNotice:
		r.warn(e.Service + ": " + e.Message)
	}
	if f.Kind != "" {
		f.Service, f.Message = e.Service, fmt.Sprintf("service %s: %s", e.Service, f.Message)
		r.note(f)
	}
}

// unsettledService returns the name of a service that is still starting, or of an app that has
// not yet replaced and collected the generation that it had before. It returns "" if there is none.
func unsettledService(now, before []report.ServiceStatus) string {
	for i, s := range now {
		busy := s.State == report.ServiceStarting || s.State == report.ServiceBuilding
		if s.AppStatus != nil && i < len(before) {
			isOld := func(c report.Context) bool { return c.Generation <= before[i].Generation && c.State != "leaked" }
			busy = busy || s.Generation <= before[i].Generation || slices.ContainsFunc(s.Contexts, isOld)
		}
		if busy {
			return s.Name
		}
	}
	return ""
}
