package dev

import (
	"context"
	"errors"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/cycle"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/watcher"
)

// errorGrace is how long an error is held back, in case the rest of the save mends it.
const errorGrace = 60 * time.Millisecond

// drive performs the actions that the state machine asks for, until ctx ends.
func (a *app) drive(ctx context.Context) {
	for a.inbox.awaitResumed(ctx) == nil {
		a.readMail()
		if !a.pipeline.StepDue() {
			a.resumeServices()
			if a.latest == 0 && a.awaitOthers(ctx) {
				a.server.watcher().Scan() // they may have written what the app reads
				continue
			}
		}
		action := a.machine.Next(cycle.Due{Step: a.pipeline.StepDue(), Bundles: a.pipeline.BundlesDue()})
		err := a.perform(ctx, action)
		if err != nil || action.Kind == cycle.Load || action.Kind == cycle.Conclude {
			a.endCycle()
		}
		switch {
		case err == nil:
			a.machine.Finish(cycle.Succeeded)
		case errors.Is(err, errSuperseded):
			a.machine.Finish(cycle.Superseded)
		default:
			a.attempt.err = err
			a.machine.Finish(cycle.Failed)
		}
	}
}

// resumeServices lets the services go on that have waited for the steps.
func (a *app) resumeServices() {
	for _, resume := range a.afterSteps {
		resume()
	}
	a.afterSteps = nil
}

func (a *app) perform(ctx context.Context, action cycle.Action) error {
	switch action.Kind {
	case cycle.Wait:
		a.wait(ctx)
	case cycle.TellBrowser:
		a.tellBrowser(action)
	case cycle.Announce:
		a.announce(ctx, action)
	case cycle.RunStep:
		return a.runStep(ctx)
	case cycle.RunBundles:
		return a.runBundles(ctx)
	case cycle.Compile:
		return a.compile(ctx)
	case cycle.Load:
		return a.load(ctx, action)
	case cycle.Conclude:
		a.setStatus(false, nil)
		a.publish(report.Event{Type: report.EventIdle})
		a.tellBrowser(action)
	case cycle.AwaitRestOfSave:
		a.readMailWhile(ctx, errorGrace, func() bool { return !a.machine.WantsCycle() })
	case cycle.ShowError:
		a.showError(a.attempt.err)
	}
	return nil
}

// wait lets requests go on, and returns when there may be something to do.
func (a *app) wait(ctx context.Context) {
	a.resumeServices() // a step that has failed stays due
	if !a.inbox.releaseIfEmpty() {
		return
	}
	a.echoes.forgetSteps()
	if !a.attempt.began.IsZero() { // a cycle has run since the last wait
		a.attempt = attempt{}
		if next, err := a.nextRequest(); err == nil {
			a.pipeline.Engine.Anticipate(next)
		}
	}
	var exited <-chan struct{}
	if a.serving != nil {
		exited = a.serving.Exited
	}
	select {
	case <-ctx.Done():
	case <-a.inbox.wake:
	case <-exited:
		a.handleExit()
	case <-a.listening:
		a.listening = nil
		a.publish(report.Event{Type: report.EventListening, Generation: a.latest, Ms: milliseconds(time.Since(a.loadBegan))})
	case <-a.rerun:
		a.machine.Note(cycle.Change{Need: engine.Restart, At: time.Now()})
	}
}

func (a *app) announce(ctx context.Context, action cycle.Action) {
	a.endCycle() // one that a change has overtaken
	a.attempt, a.rerun = attempt{began: time.Now(), running: true}, nil
	a.attemptedAt = a.attempt.began
	a.setStatus(true, nil)
	a.publish(report.Event{Type: report.EventBuilding, Files: action.Files})
	a.awaitOtherWriters(ctx)
}

// endCycle tells the guard against loops that a cycle is over, if one is running.
func (a *app) endCycle() {
	if a.attempt.running {
		a.attempt.running = false
		a.echoes.reloaded()
	}
}

func (a *app) runStep(ctx context.Context) error {
	a.awaitOtherWriters(ctx)
	// No changed file cancels a step, because a generator's own output would otherwise cancel it.
	err := a.inbox.during(ctx, nil, a.pipeline.RunStep)
	a.server.watcher().Scan()
	a.readChangedFiles(duringStep)
	if a.pipeline.StepsRepeat() { // a step that feeds itself never lets the cycle end
		a.echoes.reloaded()
	}
	if err != nil {
		// The step's inputs must be watched even if nothing has been compiled yet.
		a.server.reading(a)(a.pipeline.Inputs())
	}
	return err
}

func (a *app) runBundles(ctx context.Context) error {
	var outputs []string
	err := a.readSource(ctx, func(ctx context.Context) (err error) {
		outputs, err = a.pipeline.RunBundles(ctx, frontend.Development)
		return err
	})
	if err != nil {
		return err
	}
	a.server.watcher().Scan()
	for _, path := range outputs { // the watcher misses those that are ignored
		a.noteFile(watcher.Change{Path: path, Op: watcher.Modified}, time.Now(), betweenSteps)
	}
	return nil
}

func (a *app) compile(ctx context.Context) error {
	err := a.readSource(ctx, a.pipeline.Compile)
	if err == nil && a.pipeline.Config.Build != "" {
		a.readChangedFiles(duringStep) // like a step, the user's command may write what is watched
	}
	return err
}

// readSource runs work that reads source files, and has the watcher follow what it read.
func (a *app) readSource(ctx context.Context, work func(context.Context) error) error {
	done := a.server.reading(a)
	defer func() { done(a.pipeline.Inputs()) }()
	supersedes := a.pipeline.Engine.Supersedes
	return a.inbox.during(ctx, func(c watcher.Change) bool { return supersedes(c.Path) }, work)
}

// tellBrowser publishes for the pages, which are the main app's concern whichever app serves them.
func (a *app) tellBrowser(action cycle.Action) {
	if a.name != "" {
		return
	}
	switch action.Need {
	case engine.Swap:
		a.publish(report.Event{Type: report.EventCSS, Files: action.Files, Unused: a.unusedFiles(action.Files)})
	case engine.Refresh:
		a.publish(report.Event{Type: report.EventReload, Generation: a.latest, Files: action.Files, Ms: milliseconds(time.Since(action.Since))})
	}
}

func (a *app) showError(err error) {
	errs := describe(err, a.pipeline.Config.Dir, a.server.config().Dir)
	a.setStatus(false, errs)
	a.publish(report.Event{Type: report.EventError, Errors: errs})
	if a.pipeline.Config.StopOnError {
		a.stopServing()
	}
	if a.pipeline.Config.KeepRunning && !a.pipeline.StepDue() {
		pause := a.backoff.next(time.Since(a.attemptedAt))
		a.rerun = time.After(pause)
		a.notice("it is started again in %v", pause)
	}
	if a.pipeline.Config.ReadyText != "" { // a generator's old output may do
		a.markReady()
	}
}

func milliseconds(d time.Duration) float64 { return float64(max(d.Microseconds(), 1)) / 1000 }
