// Package script is the engine that runs JavaScript and TypeScript in watchd's own process.
package script

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"time"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/jsapp"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/web"
)

const (
	// loadTimeout is how long a top-level await may take.
	loadTimeout = 30 * time.Second
	// A spare starts after spareAfter plus twice the time of the last load, which leaves the processor to the
	// first requests.
	spareAfter = 15 * time.Millisecond
)

// Engine is an [engine.Engine].
type Engine struct {
	setup    engine.Setup
	app      *jsapp.App
	compiler *compiler.Script
	program  *compiler.Program
	spare    *spare
	loadTime time.Duration
	onGap    GapHandler
}

// New returns the engine for an entry file. onGap may be nil.
func New(setup engine.Setup, app *jsapp.App, onGap GapHandler) *Engine {
	isSupplied := func(specifier, _ string) bool { return specifier == "cloudflare:workers" }
	return &Engine{
		setup: setup, app: app, onGap: onGap,
		compiler: compiler.NewScript(compiler.ScriptOptions{Dir: setup.Config.Dir, Entry: app.Entry, External: isSupplied}),
	}
}

// Name is "script".
func (*Engine) Name() string { return "script" }

// Changed asks for a compile if the file is one of the app's modules. A public file only concerns the browser.
func (e *Engine) Changed(path string) engine.Need {
	if e.compiler.Changed(path) {
		return engine.Compile
	}
	need := e.app.Need(path)
	if need == engine.Restart {
		e.dropSpare() // it may have read the bindings
	}
	return need
}

// Supersedes is true for any JavaScript or TypeScript file.
func (*Engine) Supersedes(path string) bool { return filekind.IsScript(path) }

// Compile transforms the files that changed.
func (e *Engine) Compile(ctx context.Context) error {
	program, err := e.compiler.Compile(ctx)
	if err == nil {
		e.program = program
	}
	return err
}

// Inputs returns the modules, and the public files even if they are generated and ignored.
func (e *Engine) Inputs() report.Inputs { return e.app.AddInputs(e.compiler.Inputs()) }

// Load runs the program in a fresh context.
func (e *Engine) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, loadTimeout, fmt.Errorf("%s is still loading after %v: a top-level await never settles", e.app.Entry, loadTimeout))
	defer cancel()
	c, err := e.takeSpare(ctx, req)
	if c == nil && err == nil {
		c, err = e.newContext(req)
	}
	if err != nil {
		return nil, err
	}
	began := time.Now()
	handler, err := e.run(ctx, c, req)
	c.gaps.loaded(err)
	e.loadTime = min(time.Since(began), 200*time.Millisecond) // a longer load has probably been waiting, not computing
	if err != nil {
		_ = c.UnloadWithin(time.Second)
		return nil, c.gaps.explain(err)
	}
	return &engine.Generation{Life: c.Lifetime, App: e.app.WithPublicFiles(handler), EngineData: c.Context}, nil
}

// An instance is a context, and what it has shown of the app's need for Node.js.
type instance struct {
	*loadctx.Context
	gaps *gapWatch
}

func (e *Engine) newContext(req engine.Request) (*instance, error) {
	uncaught, number, gaps := e.setup.Uncaught, req.Number, &gapWatch{handler: e.onGap}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	c, err := e.setup.Host.New(fmt.Sprint("generation ", number), loadctx.Options{
		Env: req.Env, Stdout: e.setup.Shell.Stdout, Stderr: gaps.reading(e.setup.Shell.Stderr), Transport: transport,
		WorkerBindings: e.app.Bindings, OnGap: gaps.used,
		Stuck: time.Duration(e.setup.Config.Stuck), WarmHTTP: true, Loading: true,
		OnError: func(err error) { uncaught(number, gaps.explain(err)) },
	})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(c.Context(), transport.CloseIdleConnections)
	return &instance{c, gaps}, nil
}

func (e *Engine) run(ctx context.Context, c *instance, req engine.Request) (*loadctx.Handler, error) {
	if req.Serving != nil {
		if serving, ok := req.Serving.EngineData.(*loadctx.Context); ok {
			soon, cancel := context.WithTimeoutCause(ctx, jsapp.HandOverTimeout, jsapp.ErrHandOverTimeout)
			defer cancel()
			if err := c.Inherit(soon, serving); err != nil && ctx.Err() == nil {
				e.setup.Notice("%v", err)
			}
		}
	}
	m, err := c.Load(ctx, loadctx.Compiled(e.program))
	if err != nil {
		return nil, err
	}
	bindings, err := e.app.Bindings()
	if err != nil {
		return nil, err
	}
	gaps := c.gaps
	setup, number, entry := e.setup, req.Number, e.setup.Config.Name(e.setup.Config.Path(e.app.Entry))
	return m.Handler(ctx, loadctx.HandlerOptions{Bindings: bindings, OnError: func(w http.ResponseWriter, r *http.Request, err error) {
		if thrown, ok := errors.AsType[*loadctx.ScriptError](err); ok && thrown.File == "" { // a handler that returns the wrong type leaves no stack
			thrown.File, thrown.Message = entry, fmt.Sprintf("%s (for %s %s)", thrown.Message, r.Method, r.URL.EscapedPath())
		}
		err = gaps.explain(err)
		setup.Uncaught(number, err)
		web.WriteErrors(w, r, http.StatusInternalServerError, "the handler failed", problem.Describe(setup.Config.Dir, err))
	}})
}

// A spare is a context that has run the packages of the last program, between two saves.
type spare struct {
	context  *instance
	packages *compiler.Program
	env      map[string]string
	startNow func() // ends the pause before the spare loads its packages
	ready    chan error
}

// Anticipate starts a spare.
func (e *Engine) Anticipate(next engine.Request) {
	if e.spare != nil || e.program == nil {
		return
	}
	c, err := e.newContext(next)
	if err != nil {
		return
	}
	pause, startNow := context.WithTimeout(c.Lifetime.Context(), spareAfter+2*e.loadTime)
	s := &spare{c, e.program.Packages(), next.Env, startNow, make(chan error, 1)}
	e.spare = s
	go func() {
		<-pause.Done()
		_, err := c.Load(c.Lifetime.Context(), loadctx.Compiled(s.packages))
		s.ready <- err
	}()
}

// takeSpare returns the spare if it has the environment and the packages that a new context would have.
// Otherwise it returns nil.
func (e *Engine) takeSpare(ctx context.Context, req engine.Request) (*instance, error) {
	s := e.spare
	if s == nil || !maps.Equal(s.env, req.Env) || !s.packages.Equal(e.program.Packages()) {
		e.dropSpare()
		return nil, nil
	}
	s.startNow()
	select {
	case err := <-s.ready:
		e.spare = nil
		if err != nil {
			_ = s.context.UnloadWithin(0)
			return nil, nil
		}
		return s.context, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (e *Engine) dropSpare() {
	if e.spare != nil {
		_ = e.spare.context.UnloadWithin(0)
		<-e.spare.ready //nolint:errcheck // it is being stopped
		e.spare = nil
	}
}

// Close drops the spare.
func (e *Engine) Close() { e.dropSpare() }
