package dev

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/cycle"
	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/web"
)

// A gate holds an app's requests during a reload, and knows the generation that gets them.
type gate interface {
	Hold()
	Release()
	Switch(generation int, app web.App)
	SetStale(stale bool)
}

// An app is the main app or a service. One goroutine drives it: others put changes into its inbox,
// and read its state from its ledger. A command that is kept running is an app too, whose engine no file concerns.
type app struct {
	server *Server
	name   string // empty for the main app
	isKept bool   // it is a service that is kept running
	gate   gate
	// handler and closeGate are those of a service's gate.
	handler   http.Handler
	closeGate func()
	inbox     *inbox
	ledger    *ledger
	ports     *appPorts
	// ready is closed by markReady, when those that come after the app can start.
	ready     chan struct{}
	markReady func()
	stop      context.CancelFunc // nil until the app is started
	done      chan struct{}
	// definition is what the app was last started from. Only the goroutine that reads the settings uses it.
	definition string

	// Only the app's goroutine uses the fields below.
	machine  cycle.Machine
	pipeline *pipeline.Pipeline
	echoes   echoes
	serving  *engine.Generation // nil if no generation can answer
	latest   int                // the number of the last generation that was loaded
	rerun    <-chan time.Time   // nil unless an app that has ended is to start again by itself
	attempt  attempt
	// listening is closed when the serving generation opens a port. It is nil if that has one.
	listening   <-chan struct{}
	loadBegan   time.Time // when the change behind the serving generation was noticed
	backoff     backoff
	attemptedAt time.Time // when the last cycle began
	// afterSteps lets the services go on that are waiting for the steps. Only the main app has any.
	afterSteps []func()
}

// An attempt is what the driver remembers of the cycle in progress.
type attempt struct {
	began   time.Time
	running bool
	err     error // the error of the action that failed
}

// newApp returns an app whose requests wait. It does nothing until it is started.
func newApp(s *Server, g gate) *app {
	a := &app{server: s, gate: g, inbox: newInbox(g), ledger: newLedger(), ready: make(chan struct{}), done: make(chan struct{})}
	a.ports, a.markReady = &appPorts{projectPorts: s.ports, owner: a}, sync.OnceFunc(func() { close(a.ready) })
	return a
}

// newService is [newApp] for one with a gate of its own.
func newService(s *Server, name string, isKept bool) (a *app) {
	g := s.web.NewGate(func() []report.Error { return a.ledger.status().Errors })
	a = newApp(s, g)
	a.name, a.isKept, a.handler, a.closeGate = name, isKept, g, g.Close
	return a
}

// start begins to build the first generation.
func (a *app) start(p *pipeline.Pipeline) {
	a.pipeline = p
	a.ledger.update(func(s *report.Status) { s.Engine, s.Building = p.Engine.Name(), true })
	a.machine.Note(cycle.Change{Need: engine.Compile, At: time.Now()})
	ctx, stop := context.WithCancel(context.Background())
	a.stop = stop
	go func() {
		defer close(a.done)
		a.drive(ctx)
	}()
}

// close ends the app's goroutine and frees its engine. Its generations go on serving.
func (a *app) close() {
	a.stop()
	<-a.done
	a.pipeline.Close()
	if unused := a.inbox.take().pipeline; unused != nil {
		unused.Close()
	}
}

// newPipeline makes what builds the app under the project's settings. Any goroutine may call it.
func (a *app) newPipeline(project *config.Config, plan detect.App) (*pipeline.Pipeline, error) {
	s := a.server
	stdin, runner := s.opts.Stdin, shell.Runner{Stdout: s.opts.Stdout, Stderr: s.opts.Stderr, Helpers: &s.helpers}
	if a.name != "" {
		stdin = nil
		runner.Stdout, runner.Stderr = &prefixWriter{to: runner.Stdout, prefix: a.name + " | "}, &prefixWriter{to: runner.Stderr, prefix: a.name + " | "}
	}
	return pipeline.New(engine.Setup{
		Host: s.host, Stdin: stdin, Shell: runner, Address: s.address, Ports: a.ports, Scratch: &s.scratch, Notice: a.notice, Waiting: a.waiting,
		ServesTLS: s.appServesTLS, Rebuild: a.inbox.putRebuild,
		Uncaught: func(generation int, err error) {
			a.publish(report.Event{Type: report.EventUncaught, Generation: generation, Errors: describe(err, plan.Config.Dir, project.Dir)})
		},
	}, plan)
}

// describe lists the errors of an app that runs in appDir, and names their files relative to the project.
func describe(err error, appDir, projectDir string) []report.Error {
	errs := problem.Describe(appDir, err)
	for i := range errs {
		errs[i].File = report.RebaseName(errs[i].File, appDir, projectDir)
	}
	return errs
}

func (a *app) publish(e report.Event) {
	if a.name != "" {
		e = report.OfService(e, a.name)
	}
	a.server.publish(e)
}

func (a *app) notice(format string, args ...any) {
	a.publish(report.Event{Type: report.EventNotice, Message: fmt.Sprintf(format, args...)})
}

func (a *app) waiting(what string) { a.publish(report.Event{Type: report.EventWaiting, Message: what}) }

// setStatus records whether a build is under way and, once it has ended, its errors.
func (a *app) setStatus(building bool, errs []report.Error) {
	stale := a.latest > 0 && !a.isKept && (building || errs != nil)
	a.gate.SetStale(stale)
	a.ledger.update(func(s *report.Status) {
		s.Engine, s.Building, s.Stale = a.pipeline.Engine.Name(), building, stale
		if !building {
			s.Errors = errs
		}
	})
}
