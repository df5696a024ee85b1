// Package dev is the development server: it joins the watcher, the engines and the web server, and reports all
// that happens in one stream of events.
//
// A [Server] owns what is shared. Each app has a goroutine of its own, which asks the
// state machine in package cycle what to do next, and does it.
package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/editor"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/proc/scratch"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// Options connect a [Server] to the command line.
type Options struct {
	// Configure returns the settings as they are now. It is called again when their file changes.
	Configure func() (*config.Config, error)
	// OnStart is called once, before any event.
	OnStart func(Started)
	// OwnPortOnly keeps watchd off the ports that the project names, which a dev server may be using.
	OwnPortOnly bool
	// OnEvent gets every event, one at a time.
	OnEvent func(report.Event)
	// The app's streams. Stdin may be nil.
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// Started says where a server listens, and what it runs.
type Started struct {
	// Address is the URL of watchd's own port. ProjectAddress is that of the project's PORT, or "".
	Address, ProjectAddress string
	// Engine is the main app's engine, and Why the reason for it.
	Engine, Why string
	// Beside has a line for each generator and service.
	Beside []string
}

// A Server serves one project until it is shut down. It owns what its apps share:
// the listener, the watcher, the settings and the stream of events.
type Server struct {
	opts      Options
	address   string
	scheme    string // that of the addresses that people are given
	tls       tlsState
	bindHost  string
	port      int
	ports     *projectPorts
	pageParts pageParts
	web       *web.Server
	http      *http.Server
	host      *loadctx.Host
	scratch   scratch.Space
	project   atomic.Pointer[project]
	settings  settingsState
	// main answers every path that nothing else claims.
	main    *app
	running atomic.Pointer[[]*app] // main, and then the services
	helpers shell.Helpers

	opened       chan struct{} // closed when Start has finished
	stopSettings func()        // ends followSettings, and waits for it
	serving      sync.WaitGroup
	publishing   sync.Mutex
}

// Start listens, and begins to build the first generation. Requests wait for it.
func Start(cfg *config.Config, opts Options) (*Server, error) {
	s := &Server{opts: opts, opened: make(chan struct{}), settings: settingsState{wake: make(chan struct{}, 1)}}
	s.bindHost, s.ports, s.scratch.Notice = strings.Trim(cfg.Host, "[]"), newProjectPorts(s), s.notice
	trustNotice, err := s.chooseScheme(cfg)
	if err != nil {
		return nil, err
	}
	listeners, err := listen(s.bindHost, cfg.Port)
	if err != nil {
		return nil, err
	}
	s.address, s.port = s.addressOf(listeners[0]), listeners[0].Addr().(*net.TCPAddr).Port
	s.host = loadctx.NewHost(loadctx.HostOptions{Tracker: unload.TrackerOptions{
		OnEvent: s.lifetimeChanged,
		OnError: func(err error) {
			s.publish(report.Event{Type: report.EventUncaught, Errors: problem.Describe(cfg.Dir, err)})
		},
	}})
	s.web = web.New(web.Options{
		AllowHost: func(name string) bool { return s.config().AllowsHost(name) },
		Bypass:    s.route,
		Settle:    func() { s.watcher().Sync() },
		Status:    s.Status, Reload: s.Reload, OpenEditor: s.openEditor,
		Force: func(generation int) bool { return s.main.ledger.force(generation) },
		ForceService: func(name string, generation int) bool {
			a := s.appNamed(name)
			return a != nil && a.ledger.force(generation)
		},
		PageError: func(e report.Error) { s.publish(report.Event{Type: report.EventUncaught, Errors: []report.Error{e}}) },
		HideBadge: !cfg.Badge,
	})
	s.main = newApp(s, s.web)
	s.running.Store(&[]*app{s.main})

	s.http = newHTTPServer(s)

	p, err := s.open(cfg, s.announce)
	if err != nil {
		_ = s.http.Close()
		close(s.opened)
		s.serving.Wait()
		for _, l := range listeners {
			_ = l.Close()
		}
		return nil, errors.Join(err, s.host.Close())
	}
	s.project.Store(p)
	if trustNotice != "" {
		s.notice("%s", trustNotice)
	}
	if !isLoopback(listeners[0].Addr()) {
		s.notice("listening beyond loopback: anybody on the network can use the app, read its build errors and start reloads")
	}

	s.apply(p, settingsChange{})
	ctx, stop := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() { s.followSettings(ctx) })
	s.stopSettings = func() { stop(); following.Wait() }
	close(s.opened)
	s.serve(listeners)
	return s, nil
}

// announce takes the project's port, and tells the command line what runs and where.
func (s *Server) announce(p *project, plan detect.Plan) {
	busy := s.main.followPort(p.main)
	started := Started{Address: s.address, ProjectAddress: s.projectAddress(p), Engine: p.main.Engine.Name(), Why: plan.Main.Why, Beside: plan.Generators}
	for _, service := range plan.Services {
		if service.Why != "" {
			started.Beside = append(started.Beside, service.Name+": "+service.Why)
		}
	}
	if address := s.main.ports.address(); address != started.ProjectAddress {
		started.Why += ", at " + address
	}
	s.opts.OnStart(started)
	if busy != nil {
		s.notice("%v", busy)
	}
}

// projectAddress returns the URL of the project's PORT, or "". It is also "" if the pages are not the main app's.
func (s *Server) projectAddress(p *project) string {
	if root := p.routes[""].app; root != nil && root != s.main {
		return ""
	}
	return s.main.ports.address()
}

// serve accepts connections from the moment that the server is complete, until the listeners are closed.
func (s *Server) serve(listeners []net.Listener) {
	for _, l := range listeners {
		s.serving.Go(func() {
			<-s.opened
			_ = s.http.Serve(newDualListener(l, &s.tls.config))
		})
	}
}

// Address returns the URL to open.
func (s *Server) Address() string { return cmp.Or(s.projectAddress(s.project.Load()), s.address) }

// Status returns the present state. It never waits for a build.
func (s *Server) Status() report.Status {
	status := s.main.ledger.status()
	status.Errors = slices.Concat(s.settingsErrors(), status.Errors)
	for _, a := range s.apps()[1:] {
		status.Services = append(status.Services, a.serviceStatus())
	}
	return status
}

// Reload starts a full cycle in every app, and starts again any kept command that has ended.
// Requests wait for it from the moment that it returns.
func (s *Server) Reload() {
	var resumes []func()
	for _, a := range s.apps()[1:] {
		if !a.isKept {
			resumes = append(resumes, a.inbox.pause(time.Now()))
		}
		if state := a.serviceStatus().State; !a.isKept || state == report.ServiceExited || state == report.ServiceFailed {
			a.inbox.putRebuild()
		}
	}
	s.main.inbox.putRebuild()
	s.main.inbox.putAfterSteps(resumes)
}

// Shutdown lets the requests in flight finish, up to the drain deadline or until
// ctx ends, and returns when nothing of the app is left.
func (s *Server) Shutdown(ctx context.Context) {
	s.stopSettings()
	for _, a := range s.apps() {
		a.close()
	}
	p := s.project.Load()
	p.close()

	ctx, cancel := context.WithTimeout(ctx, time.Duration(p.config.Drain))
	defer cancel()
	s.serving.Go(func() { _ = s.http.Shutdown(ctx) })
	for _, a := range s.apps() {
		a.gate.Switch(0, nil)
		a.gate.Release()
	}
	s.stopApps(ctx)
	_ = s.host.Shutdown(ctx) // the events name what was forced
	s.helpers.Stop(ctx)
	_ = s.web.Close()

	flush, cancel := context.WithTimeout(ctx, 200*time.Millisecond) // for the ends of the last responses
	defer cancel()
	_ = s.http.Shutdown(flush)
	_ = s.http.Close()
	s.serving.Wait()
	p.runExitCommands()
	s.scratch.Remove()
}

// stopApps unloads the apps before the commands that are kept running, since their last requests may need a database.
func (s *Server) stopApps(ctx context.Context) {
	if !slices.ContainsFunc(s.apps(), func(a *app) bool { return a.isKept }) {
		return
	}
	var stopping sync.WaitGroup
	for _, a := range s.apps() {
		if !a.isKept {
			stopping.Go(func() { _ = a.stopServingAndWait(ctx) }) // what is left then is forced with the rest
		}
	}
	stopping.Wait()
}

func (s *Server) publish(e report.Event) {
	s.publishing.Lock()
	defer s.publishing.Unlock()
	e.Time = time.Now()
	s.web.Publish(e)
	s.opts.OnEvent(e)
}

func (s *Server) notice(format string, args ...any) {
	s.publish(report.Event{Type: report.EventNotice, Message: fmt.Sprintf(format, args...)})
}

func (s *Server) lifetimeChanged(e unload.Event) {
	for _, a := range s.apps() {
		a.lifetimeChanged(e)
	}
}

func (s *Server) openEditor(file string, line, column int) {
	if err := editor.Open(s.project.Load().config.Dir, file, line, column); err != nil {
		s.notice("cannot open the editor: %v", err)
	}
}
