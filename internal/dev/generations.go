package dev

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/cycle"
	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/watcher"
)

// maxUnloading is how many generations may drain at once. Beyond it the oldest is forced.
const maxUnloading = 256

// nextRequest describes the generation that comes next.
func (a *app) nextRequest() (engine.Request, error) {
	env, err := a.pipeline.Environment.ForApp()
	if err != nil {
		return engine.Request{}, err
	}
	env["WATCHD_GENERATION"] = strconv.Itoa(a.latest + 1)
	form := cmp.Or(a.pipeline.Environment.Port(), a.pipeline.Environment.ExamplePort())
	if a.pipeline.Config.KeepRunning { // the form in the env files is the back end's
		form = ""
	}
	return engine.Request{Number: a.latest + 1, Env: env, PortForm: form, Serving: a.serving, StopServing: a.stopServingAndWait}, nil
}

// load starts a generation beside the serving one, and switches to it. Requests go on waiting until the app is
// idle, since a newer change may have arrived.
func (a *app) load(ctx context.Context, action cycle.Action) error {
	compiled := time.Now()
	req, err := a.nextRequest()
	if err != nil {
		return err
	}
	if err := a.followPort(a.pipeline); err != nil {
		a.notice("%v", err)
	}
	// A file that comes or goes may be a temporary one of the app's own start, which must not cancel that start.
	supersedes := a.pipeline.Engine.Supersedes
	edited := func(c watcher.Change) bool { return c.Op == watcher.Modified && supersedes(c.Path) }
	var next *engine.Generation
	err = a.inbox.during(ctx, edited, func(ctx context.Context) (err error) {
		next, err = a.pipeline.Engine.Load(ctx, req)
		return err
	})
	if err == nil {
		err = next.Life.Activate()
	}
	if err != nil {
		return err
	}

	loaded, old := time.Now(), a.serving
	a.latest, a.serving, a.listening, a.loadBegan = req.Number, next, next.Listening, action.Since
	a.ledger.add(next.Life, a.latest, next.PID)
	a.gate.Switch(a.latest, next.App)
	a.setStatus(false, nil)
	a.publish(report.Event{
		Type: report.EventReload, Generation: a.latest, Files: action.Files, Ms: milliseconds(time.Since(action.Since)),
		NotListening: next.Listening != nil, Kept: a.pipeline.Config.KeepRunning, Build: next.Build, BuildReason: next.BuildReason,
		Phases: &report.Phases{
			Notice: milliseconds(a.attempt.began.Sub(action.Since)), Compile: milliseconds(compiled.Sub(a.attempt.began)),
			Load: milliseconds(loaded.Sub(compiled)), Switch: milliseconds(time.Since(loaded)),
		},
	})
	a.markReady()
	a.retire(old)
	if a.name != "" && a.latest > 1 && a.server.project.Load().isReachable(a) {
		a.server.publish(report.Event{Type: report.EventReload, Generation: a.server.main.ledger.status().Generation, Files: action.Files})
	}
	return nil
}

// followPort has watchd listen on the app's PORT. The project's is the main app's: a service has only one that it sets itself.
func (a *app) followPort(p *pipeline.Pipeline) error {
	port := p.Environment.Port()
	if a.name != "" {
		port = p.Config.Env["PORT"]
	}
	if p.Config.KeepRunning && p.Config.Env["PORT"] != "" { // the command takes it by itself
		port = ""
	}
	return a.ports.follow(port, p.Config.AppPort)
}

// retire begins to unload a generation, which may be nil. It does not wait.
func (a *app) retire(g *engine.Generation) {
	if g == nil {
		return
	}
	_ = g.Life.UnloadWithin(time.Duration(a.pipeline.Config.Drain)) // it fails only for lifetimes that cannot unload
	if all := a.ledger.unloading(); len(all) > maxUnloading {
		a.notice("more than %d generations are unloading at once, so %s is forced", maxUnloading, all[0].Name())
		_ = all[0].UnloadWithin(0)
	}
}

func (a *app) stopServing() {
	a.gate.Switch(0, nil)
	a.retire(a.serving)
	a.serving, a.listening = nil, nil
}

// stopServingAndWait returns when every generation of the app has unloaded.
func (a *app) stopServingAndWait(ctx context.Context) error {
	a.stopServing()
	for _, life := range a.ledger.unloading() {
		if err := life.WaitUnloaded(ctx); err != nil {
			return err
		}
	}
	return nil
}

// handleExit deals with a serving generation that has ended by itself.
func (a *app) handleExit() {
	err := a.serving.Failure()
	if wants := a.serving.WantsRebuild; err != nil && wants != nil && wants() {
		a.gate.Hold()
		a.stopServing()
		a.machine.Note(cycle.Change{Need: engine.Compile, At: time.Now()})
		return
	}
	a.stopServing()
	switch {
	case err != nil:
		a.machine.Crashed()
		a.showError(err)
	case a.pipeline.Config.KeepRunning:
		a.notice("it has exited with no error; r starts it again")
	default:
		a.notice("generation %d has exited; a save starts it again", a.latest)
	}
	if pause := a.pipeline.Config.RerunAfter; pause > 0 {
		a.rerun = time.After(pause)
	}
}

// lifetimeChanged publishes a step in the unloading of one of the app's generations.
// It ignores every other lifetime: another app's, a spare, or a load that failed.
func (a *app) lifetimeChanged(e unload.Event) {
	number := a.ledger.record(e)
	if number == 0 {
		return
	}
	event := report.Event{Type: report.EventType(e.State), Generation: number, Forced: e.Forced}
	if e.State == unload.Unloading || e.State == unload.Leaked || e.Forced {
		event.Holders = holders(e.Holders)
	}
	a.publish(event)
}
