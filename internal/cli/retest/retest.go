// Package retest reruns the tests that a change affects.
package retest

import (
	"context"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/watcher"
)

// A file that changes during this many runs in a row is probably written by the tests. The limit for code is
// higher, because people also save code during runs.
const (
	dataStreak = 2
	codeStreak = 10
)

// An Event is the start or the end of a run. docs/command-line.md describes the fields.
type Event struct {
	Type         string    `json:"type"`
	Time         time.Time `json:"time"`
	Files        []string  `json:"files,omitzero"`
	Packages     []string  `json:"packages,omitzero"`
	Ms           float64   `json:"ms,omitzero"`
	Passed       int       `json:"passed,omitzero"`
	Skipped      int       `json:"skipped,omitzero"`
	Failures     []string  `json:"failures,omitzero"`
	StillFailing []string  `json:"stillFailing,omitzero"`
}

// The types of event.
const (
	Testing   = "testing"
	Passed    = "passed"
	Failed    = "failed"
	Cancelled = "cancelled"
)

// Options connect a [Loop] to the command line. All must be set.
type Options struct {
	OnEvent func(Event)
	Notice  func(format string, args ...any)
	// What the tests print.
	Stdout, Stderr io.Writer
}

// A suite is one way to run tests. Only isCode may be called from other goroutines.
type suite interface {
	describe() string
	// isCode reports whether a change to the file is worth cancelling a run for.
	isCode(path string) bool
	matters(path string) bool
	// plan picks what to run for the changed files. If changed is nil, it picks everything.
	plan(ctx context.Context, changed []string) (packages []string, anything bool, err error)
	// run returns the counts and the failures.
	run(ctx context.Context, packages []string) Event
	inputs() watcher.Inputs
}

// A Loop watches one project.
type Loop struct {
	cfg     *config.Config
	opts    Options
	suite   suite
	watcher *watcher.Watcher
	wake    chan struct{}

	mu      sync.Mutex
	changed map[string]bool
	all     bool
	streaks map[string]int // for how many runs in a row a file has changed during the run
	cancel  func()         // nil between runs
}

// New finds out how the project is tested, and starts to watch it.
func New(cfg *config.Config, opts Options) (l *Loop, err error) {
	l = &Loop{cfg: cfg, opts: opts, wake: make(chan struct{}, 1), changed: map[string]bool{}}
	setup := engine.Setup{Config: cfg, Shell: shell.Runner{Stdout: opts.Stdout, Stderr: opts.Stderr}}
	l.suite, err = pickSuite(setup)
	if err != nil {
		return nil, config.AsUsageError(err)
	}
	l.watcher, err = pipeline.Watch(cfg, cfg, opts.Notice, l.notice)
	if err != nil {
		return nil, err
	}
	l.RunAll()
	return l, nil
}

// Describe says what the loop runs.
func (l *Loop) Describe() string { return l.suite.describe() }

// RunAll cancels a run in progress, and starts one of every test.
func (l *Loop) RunAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.all = true
	l.wakeUp(true)
}

func (l *Loop) notice(b watcher.Batch) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range b.Changes {
		l.changed[c.Path] = true
		l.wakeUp(l.suite.isCode(c.Path) && l.streaks[c.Path] < codeStreak)
	}
}

// wakeUp wakes the loop and, if supersede is set, cancels the run in progress. The caller must hold l.mu.
func (l *Loop) wakeUp(supersede bool) {
	if supersede && l.cancel != nil {
		l.cancel()
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Run runs every test, and then those that each change affects, until ctx ends.
// It then closes the watcher, and no process of a test is left.
func (l *Loop) Run(ctx context.Context) {
	defer l.watcher.Close()
	var pending work
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		}
		running, cancel := context.WithCancel(ctx)
		pending = l.take(pending, cancel)
		if pending.all || len(pending.files) > 0 {
			if l.runOnce(running, pending) {
				pending = work{}
			}
			l.watcher.Scan()
			l.dropEchoes()
		}
		cancel()
	}
}

// work is what has to be tested. It stays pending until a run that covers it has finished.
type work struct {
	all   bool
	files []string
}

func (l *Loop) take(pending work, cancel func()) work {
	l.mu.Lock()
	defer l.mu.Unlock()
	pending.all = pending.all || l.all
	for _, path := range slices.Sorted(maps.Keys(l.changed)) {
		if l.suite.matters(path) && !slices.Contains(pending.files, path) {
			pending.files = append(pending.files, path)
		}
	}
	clear(l.changed)
	l.all, l.cancel = false, nil
	if pending.all || len(pending.files) > 0 {
		l.cancel = cancel
	}
	return pending
}

func (l *Loop) runOnce(ctx context.Context, w work) (finished bool) {
	began, files := time.Now(), []string{}
	for _, path := range w.files {
		files = append(files, l.cfg.Name(path))
	}
	if w.all {
		w.files = nil
	}
	packages, anything, err := l.suite.plan(ctx, w.files)
	if ctx.Err() != nil {
		return false
	}
	l.watcher.Reading()(l.suite.inputs())
	if err == nil && !anything {
		return true
	}
	l.opts.OnEvent(Event{Type: Testing, Time: time.Now(), Files: files, Packages: packages})
	var end Event
	if err != nil {
		end.Failures = []string{err.Error()}
	} else {
		end = l.suite.run(ctx, packages)
	}
	switch {
	case ctx.Err() != nil:
		end = Event{Type: Cancelled}
	case len(end.Failures) > 0:
		end.Type = Failed
	default:
		end.Type = Passed
	}
	end.Time, end.Packages, end.Ms = time.Now(), packages, float64(time.Since(began).Microseconds())/1000
	l.opts.OnEvent(end)
	return end.Type != Cancelled
}

// dropEchoes discards changes to files that change during every run. The tests presumably write those files,
// and would otherwise rerun for ever.
func (l *Loop) dropEchoes() {
	l.mu.Lock()
	defer l.mu.Unlock()
	streaks := map[string]int{}
	for path := range l.changed {
		limit := dataStreak
		if l.suite.isCode(path) {
			limit = codeStreak + dataStreak
		}
		streaks[path] = l.streaks[path] + 1
		if streaks[path] >= limit {
			delete(l.changed, path)
		}
		if streaks[path] == limit && l.suite.matters(path) {
			l.opts.Notice("%s changes during every run, so the tests must be writing it. Such changes are now skipped; add the file to --ignore", l.cfg.Name(path))
		}
	}
	l.streaks, l.cancel = streaks, nil
}
