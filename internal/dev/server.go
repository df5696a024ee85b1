// Package dev is the development server: it joins the watcher, an engine and the
// web server by the reload loop, and tells of all that happens in one stream of events.
package dev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/editor"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/problem"
	"github.com/watchd-dev/watchd/internal/scratch"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// Options connect a [Server] to the command line.
type Options struct {
	// Configure returns the settings as they are now. It is called again when their file changes.
	Configure func() (*config.Config, error)
	// Pick chooses the engine.
	Pick func(engine.Setup) (engine.Choice, error)
	// OnStart is told the address and the choice, before any event.
	OnStart func(address string, choice engine.Choice)
	// OnEvent gets every event, one at a time.
	OnEvent func(web.Event)
	// The app's streams. Stdin may be nil.
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// A Server serves one project until it is shut down.
type Server struct {
	opts    Options
	address string
	web     *web.Server
	http    *http.Server
	host    *loadctx.Host
	scratch scratch.Space
	inbox   *inbox
	ledger  *ledger
	project atomic.Pointer[project]

	stop       context.CancelFunc
	stopped    chan struct{}
	serving    sync.WaitGroup
	publishing sync.Mutex
}

// Start listens, and begins to build the first generation. Requests wait for it.
func Start(cfg *config.Config, opts Options) (*Server, error) {
	s := &Server{opts: opts, ledger: newLedger(), stopped: make(chan struct{})}
	listeners, address, err := listen(cfg.Host, cfg.Port)
	if err != nil {
		return nil, err
	}
	s.address = address
	s.host = loadctx.NewHost(loadctx.HostOptions{Tracker: unload.TrackerOptions{
		OnEvent: s.lifetimeChanged,
		OnError: func(err error) { s.uncaught(0, err) },
	}})
	s.web = web.New(web.Options{
		AllowHost: func(name string) bool { return s.project.Load().allowsHost(name) },
		Bypass:    func(r *http.Request) http.Handler { return s.project.Load().proxyFor(r) },
		Settle:    func() { s.project.Load().watcher.Sync() },
		Status:    s.Status, Reload: s.Reload, Force: s.ledger.force, OpenEditor: s.openEditor,
		PageError: func(e web.Error) { s.publish(web.Event{Type: web.EventUncaught, Errors: []web.Error{e}}) },
		HideBadge: !cfg.Badge,
	})
	s.inbox = newInbox(s.web)

	p, err := s.open(cfg, func(choice engine.Choice) { opts.OnStart(address, choice) })
	if err != nil {
		for _, l := range listeners {
			_ = l.Close()
		}
		return nil, errors.Join(err, s.host.Close())
	}
	s.project.Store(p)
	s.ledger.setEngine(p.engine.Name())
	if !isLoopback(listeners[0].Addr()) {
		s.notice("listening beyond loopback: anybody on the network can use the app, read its build errors and start reloads")
	}

	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go func() { defer close(s.stopped); newLoop(s, p).run(ctx) }()
	s.http = &http.Server{Handler: s.web, ErrorLog: log.New(noticeWriter{s}, "", 0)}
	for _, l := range listeners {
		s.serving.Go(func() { _ = s.http.Serve(l) })
	}
	return s, nil
}

// Address is the URL to open.
func (s *Server) Address() string { return s.address }

// Status never waits for a build.
func (s *Server) Status() web.Status { return s.ledger.status() }

// Reload starts a full cycle. Requests wait for it from the moment that it returns.
func (s *Server) Reload() { s.inbox.demand() }

// Shutdown lets the requests in flight finish, up to the drain deadline or until
// ctx ends, and returns when nothing of the app is left.
func (s *Server) Shutdown(ctx context.Context) {
	s.stop()
	<-s.stopped
	p := s.project.Load()
	p.close()

	ctx, cancel := context.WithTimeout(ctx, time.Duration(p.config.Drain))
	defer cancel()
	s.serving.Go(func() { _ = s.http.Shutdown(ctx) })
	s.web.Switch(0, nil)
	s.web.Release()
	_ = s.host.Shutdown(ctx) // the events name what was forced
	_ = s.web.Close()

	flush, cancel := context.WithTimeout(ctx, 200*time.Millisecond) // for the ends of the last responses
	defer cancel()
	_ = s.http.Shutdown(flush)
	_ = s.http.Close()
	s.serving.Wait()
	p.runExitCommands()
	s.scratch.Remove()
}

func (s *Server) publish(e web.Event) {
	s.publishing.Lock()
	defer s.publishing.Unlock()
	e.Time = time.Now()
	s.web.Publish(e)
	s.opts.OnEvent(e)
}

func (s *Server) notice(format string, args ...any) {
	s.publish(web.Event{Type: web.EventNotice, Message: fmt.Sprintf(format, args...)})
}

type noticeWriter struct{ server *Server }

func (w noticeWriter) Write(line []byte) (int, error) {
	w.server.notice("%s", bytes.TrimSpace(line))
	return len(line), nil
}

func (s *Server) uncaught(generation int, err error) {
	s.publish(web.Event{Type: web.EventUncaught, Generation: generation, Errors: problem.Describe(s.project.Load().config.Dir, err)})
}

func (s *Server) lifetimeChanged(e unload.Event) {
	number := s.ledger.record(e)
	if number == 0 {
		return // a spare, or a load that failed
	}
	event := web.Event{Type: web.EventType(e.State), Generation: number, Forced: e.Forced}
	if e.State == unload.Unloading || e.State == unload.Leaked || e.Forced {
		event.Holders = holders(e.Holders)
	}
	s.publish(event)
}

func (s *Server) openEditor(file string, line, column int) {
	if err := editor.Open(s.project.Load().config.Dir, file, line, column); err != nil {
		s.notice("cannot open the editor: %v", err)
	}
}
