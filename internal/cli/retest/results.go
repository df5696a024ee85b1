package retest

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"sync"
)

// A testEvent is one line of `go test -json`, as `go doc test2json` describes it.
type testEvent struct{ Action, Package, Test, Output string }

// results reads `go test -json`, and prints the output of what fails as each package ends.
type results struct {
	out     io.Writer
	verbose bool

	mu      sync.Mutex
	partial []byte
	open    map[string]*packageRun
	failed  map[string]bool
	end     Event
}

type packageRun struct {
	output []testEvent
	fine   map[string]bool // passed or skipped; a test that crashes or hangs never gets a verdict
	failed []string
}

func newResults(out io.Writer, verbose bool) *results {
	return &results{out: out, verbose: verbose, open: map[string]*packageRun{}, failed: map[string]bool{}}
}

func (r *results) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.partial = append(r.partial, p...)
	for {
		line, rest, whole := bytes.Cut(r.partial, []byte("\n"))
		if !whole {
			return len(p), nil
		}
		var e testEvent
		if json.Unmarshal(line, &e) != nil || e.Action == "" {
			e = testEvent{Action: "build-output", Output: string(line) + "\n"}
		}
		r.take(e)
		r.partial = rest
	}
}

func (r *results) take(e testEvent) {
	if e.Action == "build-output" || e.Action == "output" && r.verbose {
		_, _ = io.WriteString(r.out, e.Output)
		return
	}
	run := r.open[e.Package]
	if run == nil {
		run = &packageRun{fine: map[string]bool{}}
		r.open[e.Package] = run
	}
	switch {
	case e.Action == "output":
		run.output = append(run.output, e)
	case e.Test == "" && e.Action == "fail":
		r.packageFailed(e.Package, run)
		delete(r.open, e.Package)
	case e.Test == "" && e.Action == "pass":
		r.printCoverage(run)
		delete(r.open, e.Package)
	case e.Test == "":
	case e.Action == "fail":
		run.failed = append(run.failed, e.Test)
	case e.Action == "pass":
		run.fine[e.Test] = true
		r.end.Passed++
	case e.Action == "skip":
		run.fine[e.Test] = true
		r.end.Skipped++
	}
}

// printCoverage prints go's summary line for a package if it has a coverage figure, which the user has then
// asked for.
func (r *results) printCoverage(run *packageRun) {
	for _, e := range run.output {
		if e.Test == "" && strings.HasPrefix(e.Output, "ok ") && strings.Contains(e.Output, "coverage:") {
			_, _ = io.WriteString(r.out, e.Output)
		}
	}
}

func (r *results) packageFailed(name string, run *packageRun) {
	var text strings.Builder
	for _, e := range run.output {
		wanted := !run.fine[e.Test] || slices.Contains(run.failed, e.Test) // with -count, a test can both pass and fail
		if wanted && !strings.HasPrefix(e.Output, "=== ") && e.Output != "FAIL\n" {
			text.WriteString(e.Output)
		}
	}
	_, _ = io.WriteString(r.out, text.String())

	r.failed[name] = true
	if len(run.failed) == 0 {
		r.end.Failures = append(r.end.Failures, name)
	}
	for _, test := range run.failed {
		if !slices.ContainsFunc(run.failed, func(sub string) bool { return strings.HasPrefix(sub, test+"/") }) {
			r.end.Failures = append(r.end.Failures, name+"."+test)
		}
	}
}

// finish returns the counts and failures, and the packages that failed.
func (r *results) finish() (Event, map[string]bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	slices.Sort(r.end.Failures)
	r.end.Failures = slices.Compact(r.end.Failures)
	return r.end, r.failed
}
