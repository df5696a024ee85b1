package dev

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/problem"
	"github.com/watchd-dev/watchd/web"
)

// errorGrace is how long an error waits for the rest of a save, before it is shown.
const errorGrace = 60 * time.Millisecond

// A loop is the state of the reload loop. One goroutine owns it.
type loop struct {
	*Server
	*project
	echoes echoes

	serving    *engine.Generation // nil if there is none that can answer
	generation int
	building   bool
	stepping   bool // the changes being absorbed were made while a step ran
	failed     bool
	rerun      <-chan time.Time

	// What is still to do. A failure leaves the need, and waits for the next trigger.
	triggered   bool
	need        engine.Need
	reconfigure bool
	files       map[string]bool
	since       time.Time
}

func newLoop(s *Server, p *project) *loop {
	return &loop{Server: s, project: p, triggered: true, need: engine.Compile, files: map[string]bool{}, since: time.Now()}
}

func (l *loop) run(ctx context.Context) {
	for {
		l.work(ctx)
		var exited <-chan struct{}
		if l.serving != nil {
			exited = l.serving.Exited
		}
		select {
		case <-ctx.Done():
			return
		case <-l.inbox.wake:
		case <-exited:
			l.exited()
		case <-l.rerun:
			l.want(engine.Restart, time.Now())
		}
	}
}

// work runs cycles until what is served is what is on disk, or has failed.
func (l *loop) work(ctx context.Context) {
	cycled := false
	for ctx.Err() == nil {
		if l.absorb(); l.triggered {
			l.cycle(ctx)
			cycled = true
		} else if l.inbox.releaseIfEmpty() {
			break
		}
	}
	l.echoes.steps = nil
	if cycled && ctx.Err() == nil {
		if next, err := l.request(); err == nil {
			l.engine.Anticipate(next)
		}
	}
}

func (l *loop) want(need engine.Need, since time.Time) {
	if !l.triggered && len(l.files) == 0 || l.since.IsZero() {
		l.since = since
	}
	l.triggered, l.need = true, max(l.need, need)
}

// absorb works out what the changes in the inbox call for.
func (l *loop) absorb() {
	m := l.inbox.take()
	if m.demanded {
		l.pipeline.RunAgain()
		l.want(engine.Compile, m.since)
	}
	for _, path := range m.paths {
		l.note(path, m.since)
	}
}

func (l *loop) note(path string, at time.Time) {
	name := l.config.Name(path)
	if slices.Contains(l.config.Files, path) || slices.Contains(l.engine.Files, path) {
		l.want(engine.Nothing, at)
		l.reconfigure, l.files[name] = true, true
		return
	}
	stepInput := l.pipeline.IsStepInput(path)
	if stepInput && l.isEcho(name, at) { // before it makes the step due
		return
	}
	need, tooling := l.pipeline.Changed(path)
	if need == engine.Nothing && !tooling {
		return
	}
	if !stepInput && (need >= engine.Restart || tooling) && l.isEcho(name, at) {
		return
	}
	if l.failed && !l.building && need < engine.Restart && !tooling { // it cannot mend the build
		l.tellBrowser(need, []string{name}, at)
		return
	}
	l.want(need, at)
	l.files[name] = true
}

func (l *loop) isEcho(name string, at time.Time) bool {
	echo, first := l.echoes.isEcho(name, at, l.stepping)
	if first {
		l.notice("%s changes again with every reload, so the app or a step must be writing it. Such changes are now skipped; add the file to --ignore", name)
	}
	return echo
}

// clearSuspects waits with no step running, before a file is taken for a step's
// own output. If it still changes, somebody else writes it.
func (l *loop) clearSuspects(ctx context.Context) {
	for quiet := time.After(echoWindow); l.echoes.hasSuspect(); l.absorb() {
		select {
		case <-l.inbox.wake:
		case <-quiet:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (l *loop) cycle(ctx context.Context) {
	l.triggered, l.rerun = false, nil
	if l.reconfigure && !l.readConfiguration() && l.need == engine.Nothing && !l.pipeline.Pending() {
		clear(l.files)
		return
	}
	if l.need < engine.Restart && !l.pipeline.Pending() {
		l.finishInBrowser()
		return
	}
	l.setState(true, nil)
	l.publish(web.Event{Type: web.EventBuilding, Files: l.fileNames()})
	switch err := l.attempt(ctx); {
	case errors.Is(err, errSuperseded):
		l.triggered = true
	case err != nil:
		l.failUnlessChanged(ctx, err)
	}
}

// readConfiguration keeps the last good settings if the new ones are broken.
func (l *loop) readConfiguration() (ok bool) {
	l.reconfigure = false
	cfg, err := l.opts.Configure()
	var next *project
	if err == nil {
		next, err = l.open(cfg, func(engine.Choice) {})
	}
	if err != nil {
		errs := problem.Describe(l.config.Dir, err)
		l.ledger.setConfigErrors(errs)
		l.publish(web.Event{Type: web.EventError, Errors: errs})
		l.notice("the last good settings stay in use")
		return false
	}
	if cfg.Port != l.config.Port || cfg.Host != l.config.Host || cfg.Badge != l.config.Badge || cfg.JSON != l.config.JSON {
		l.notice("port, host, badge and output settings take effect when watchd is started again")
	}
	l.ledger.setConfigErrors(nil)
	l.Server.project.Store(next)
	l.close()
	l.project, l.need = next, engine.Compile
	return true
}

func (l *loop) setState(building bool, errs []web.Error) {
	stale := l.generation > 0 && (building || errs != nil)
	l.web.SetStale(stale)
	l.ledger.update(func(s *web.Status) {
		s.Engine, s.Building, s.Stale = l.engine.Name(), building, stale
		if !building {
			s.Errors = errs
		}
	})
}

func (l *loop) fileNames() []string {
	return append([]string{}, slices.Sorted(maps.Keys(l.files))...)
}

// done forgets the work that a cycle has finished.
func (l *loop) done() {
	l.need, l.failed = engine.Nothing, false
	clear(l.files)
}

func (l *loop) finishInBrowser() {
	l.tellBrowser(l.need, l.fileNames(), l.since)
	l.need = engine.Nothing
	clear(l.files)
}

func (l *loop) tellBrowser(need engine.Need, files []string, since time.Time) {
	switch need {
	case engine.Swap:
		l.publish(web.Event{Type: web.EventCSS, Files: files})
	case engine.Refresh:
		l.publish(web.Event{Type: web.EventReload, Generation: l.generation, Files: files, Ms: milliseconds(time.Since(since))})
	}
}

func (l *loop) failUnlessChanged(ctx context.Context, err error) {
	for grace := time.After(errorGrace); l.generation > 0 && grace != nil && !l.triggered; l.absorb() {
		select {
		case <-l.inbox.wake:
		case <-grace:
			grace = nil
		case <-ctx.Done():
			return
		}
	}
	if !l.triggered {
		l.fail(err)
	}
}

func (l *loop) fail(err error) {
	errs := problem.Describe(l.config.Dir, err)
	l.failed = true
	clear(l.files)
	l.setState(false, errs)
	l.publish(web.Event{Type: web.EventError, Errors: errs})
	if l.config.Air.StopOnError {
		l.stopServing()
	}
}

// exited handles an app that has ended by itself. Only air's rerun starts it again unasked.
func (l *loop) exited() {
	if err := l.serving.Failure(); err != nil {
		l.need = max(l.need, engine.Restart)
		l.fail(err)
	} else {
		l.notice("generation %d has exited; a save starts it again", l.generation)
	}
	l.stopServing()
	if l.config.Air.Rerun {
		l.rerun = time.After(l.config.Air.RerunDelay)
	}
}

func milliseconds(d time.Duration) float64 { return float64(max(d.Microseconds(), 1)) / 1000 }
