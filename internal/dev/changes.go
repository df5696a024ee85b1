package dev

import (
	"context"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/cycle"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/watcher"
)

// A timing says whether one of the user's commands was running when a file changed.
type timing bool

const (
	duringStep   timing = true
	betweenSteps timing = false
)

// readMail passes all that is in the inbox on to the state machine.
func (a *app) readMail() {
	m := a.inbox.take()
	if m.pipeline != nil {
		a.pipeline.Close()
		a.pipeline = m.pipeline
	}
	a.afterSteps = append(a.afterSteps, m.afterSteps...)
	if m.rebuild {
		a.pipeline.RunAgain()
		a.machine.Note(cycle.Change{Need: engine.Compile, At: m.since})
	}
	for _, name := range m.settings {
		a.machine.Note(cycle.Change{File: name, At: m.since})
	}
	for _, change := range m.changes {
		a.noteFile(change, m.since, betweenSteps)
	}
}

// readChangedFiles is [app.readMail] for the middle of an action, when the pipeline must not be replaced.
func (a *app) readChangedFiles(when timing) {
	changes, since := a.inbox.takeChanges()
	for _, change := range changes {
		a.noteFile(change, since, when)
	}
}

// readMailWhile notes changed files as they come. It returns when the condition no longer holds, a full cycle
// is asked for, the limit has passed, or ctx ends.
func (a *app) readMailWhile(ctx context.Context, limit time.Duration, condition func() bool) {
	for timeout := time.After(limit); condition() && !a.inbox.wantsRebuild(); a.readChangedFiles(betweenSteps) {
		select {
		case <-a.inbox.wake:
		case <-timeout:
			return
		case <-ctx.Done():
			return
		}
	}
}

// noteFile works out what a changed file calls for, and tells the state machine.
func (a *app) noteFile(change watcher.Change, at time.Time, when timing) {
	path, name := change.Path, a.server.config().Name(change.Path)
	stepInput := a.pipeline.IsStepInput(path)
	if stepInput && a.isEcho(change, name, at, when) { // checked first, because Changed makes the step due
		return
	}
	need, tooling := a.pipeline.Changed(path)
	if !tooling && (need == engine.Nothing || need < engine.Restart && a.name != "") {
		return
	}
	if !stepInput && (need >= engine.Restart || tooling) && a.isEcho(change, name, at, when) {
		return
	}
	a.machine.Note(cycle.Change{File: name, Need: need, Tooling: tooling, At: at})
}

// isEcho reports whether to skip a change because the app or a step keeps making it, and says so the first time.
func (a *app) isEcho(change watcher.Change, name string, at time.Time, when timing) bool {
	echo, first := a.echoes.isEcho(name, at, when == duringStep)
	if first {
		a.notice("%s changes again with every reload, so the app or a step must be writing it. Such changes are now skipped; add the file to --ignore", name)
	}
	// New source must never be skipped, unless a step has made it for itself. The command
	// engine cannot tell whether new code is part of the app.
	isSource := filekind.IsTemplate(name) || filekind.IsCode(name) && a.pipeline.Engine.Name() != "command"
	feedsStep := when == duringStep && a.pipeline.IsStepInput(change.Path)
	if echo || change.Op == watcher.Modified || isSource && !feedsStep {
		return echo
	}
	echo, first = a.echoes.isEchoOfNewFile(name, change.Op == watcher.Created, at)
	if first {
		a.notice("every reload brings a new file, such as %s, so the app or a step must be writing them. Such files are now skipped; add their pattern to --ignore", name)
	}
	return echo
}

// awaitOtherWriters pauses, with no step running, before a file is taken for a step's own
// output. If the file still changes, somebody else writes it, and its changes must not be skipped.
func (a *app) awaitOtherWriters(ctx context.Context) {
	a.readMailWhile(ctx, echoWindow, a.echoes.hasSuspect)
}
