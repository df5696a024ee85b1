package dev

import (
	"context"
	"strconv"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/frontend"
	"github.com/watchd-dev/watchd/watcher"
	"github.com/watchd-dev/watchd/web"
)

// maxUnloading is how many generations may drain at once. Beyond it the oldest is forced.
const maxUnloading = 256

// attempt is one pass from source to a switch: steps, bundles, compile, load.
func (l *loop) attempt(ctx context.Context) error {
	began := time.Now()
	l.building = true
	defer func() { l.building = false; l.echoes.reloaded() }()
	l.clearSuspects(ctx)
	if err := l.generate(ctx); err != nil {
		return err
	}
	if l.need == engine.Compile {
		if err := l.read(ctx, l.engine.Compile); err != nil {
			return err
		}
		l.stepping = l.config.Build != "" // such a command is a step too, and may write what is watched
		// No use in loading what is already out of date.
		l.need = engine.Restart
		l.absorb()
		if l.stepping = false; l.need == engine.Compile || l.reconfigure || l.pipeline.Pending() {
			return errSuperseded
		}
		l.triggered = false
	}
	if l.need < engine.Restart {
		if l.failed { // the page may be an error page
			l.need = engine.Refresh
		}
		l.setState(false, nil)
		l.publish(web.Event{Type: web.EventIdle})
		l.finishInBrowser()
		l.done()
		return nil
	}

	compiled := time.Now()
	next, err := l.load(ctx)
	if err != nil {
		return err
	}
	l.switchTo(next, began, compiled)
	return nil
}

// generate runs the steps and bundles that are due, and takes in what they write.
func (l *loop) generate(ctx context.Context) error {
	for l.pipeline.StepDue() {
		l.clearSuspects(ctx)
		// A generator's own output must not cancel it, so no change does.
		err := l.inbox.during(ctx, nil, l.pipeline.RunStep)
		l.watcher.Scan()
		l.stepping = true
		l.absorb()
		l.stepping = false
		if l.triggered = l.reconfigure; err != nil {
			// Its inputs must be watched even if nothing has been compiled yet.
			l.watcher.Reading()(watcher.Inputs(l.pipeline.Inputs()))
			return err
		}
	}
	if !l.pipeline.Pending() {
		return nil
	}
	var outputs []string
	err := l.read(ctx, func(ctx context.Context) (err error) {
		outputs, err = l.pipeline.RunBundles(ctx, frontend.Development)
		return err
	})
	if err != nil {
		return err
	}
	l.watcher.Scan()
	for _, path := range outputs { // the watcher misses those that are ignored
		l.note(path, l.since)
	}
	l.absorb()
	l.triggered = l.reconfigure || l.pipeline.Pending()
	return nil
}

// read runs work that reads source files, and has the watcher follow what it read.
func (l *loop) read(ctx context.Context, work func(context.Context) error) error {
	done := l.watcher.Reading()
	defer func() { done(watcher.Inputs(l.pipeline.Inputs())) }()
	return l.inbox.during(ctx, l.engine.Supersedes, work)
}

func (l *loop) request() (engine.Request, error) {
	env, err := l.pipeline.Env()
	if err != nil {
		return engine.Request{}, err
	}
	env["WATCHD_GENERATION"] = strconv.Itoa(l.generation + 1)
	return engine.Request{Number: l.generation + 1, Env: env, Serving: l.serving, StopServing: l.awaitStop}, nil
}

func (l *loop) load(ctx context.Context) (next *engine.Generation, err error) {
	req, err := l.request()
	if err != nil {
		return nil, err
	}
	err = l.inbox.during(ctx, l.engine.Supersedes, func(ctx context.Context) error {
		next, err = l.engine.Load(ctx, req)
		return err
	})
	if err == nil {
		err = next.Life.Activate()
	}
	return next, err
}

// switchTo leaves requests waiting: they are released when the inbox is empty.
func (l *loop) switchTo(next *engine.Generation, began, compiled time.Time) {
	loaded, old := time.Now(), l.serving
	l.generation++
	l.serving = next
	l.ledger.add(next.Life, l.generation, next.PID)
	l.web.Switch(l.generation, next.App)
	l.setState(false, nil)
	l.publish(web.Event{
		Type: web.EventReload, Generation: l.generation, Files: l.fileNames(), Ms: milliseconds(time.Since(l.since)),
		Phases: &web.Phases{
			Notice: milliseconds(began.Sub(l.since)), Compile: milliseconds(compiled.Sub(began)),
			Load: milliseconds(loaded.Sub(compiled)), Switch: milliseconds(time.Since(loaded)),
		},
	})
	l.done()
	l.retire(old)
}

func (l *loop) retire(g *engine.Generation) {
	if g == nil {
		return
	}
	_ = g.Life.UnloadWithin(time.Duration(l.config.Drain)) // generations are collectible
	if all := l.ledger.unloading(); len(all) > maxUnloading {
		l.notice("more than %d generations are unloading at once, so %s is forced", maxUnloading, all[0].Name())
		_ = all[0].UnloadWithin(0)
	}
}

func (l *loop) stopServing() {
	l.web.Switch(0, nil)
	l.retire(l.serving)
	l.serving = nil
}

func (l *loop) awaitStop(ctx context.Context) error {
	l.stopServing()
	for _, life := range l.ledger.unloading() {
		if err := life.WaitUnloaded(ctx); err != nil {
			return err
		}
	}
	return nil
}
