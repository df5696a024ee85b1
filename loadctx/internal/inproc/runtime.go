// Package inproc runs a context's modules in this process, on one sobek runtime.
package inproc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/standard"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// Options configure a [Runtime].
type Options struct {
	Env       map[string]string
	Transport http.RoundTripper
	Stuck     time.Duration
	Warm      bool
	OnGap     func(feature, place string) bool
}

// A Runtime is the host's handle on a context in this process. Once stopped, it no longer
// keeps the sobek runtime alive.
type Runtime struct {
	loop *eventloop.Loop
	host wire.Peer
	hot  hotData

	mu        sync.Mutex
	state     *state
	syncCalls map[wire.Ref]*syncCall
}

// state is everything that refers to the sobek runtime. Only jobs use it.
type state struct {
	*Runtime
	rt        *sobek.Runtime
	realm     *webapi.Realm
	linker    *esm.Linker
	provided  map[string]bool
	values    map[wire.Ref]sobek.Value
	lastRef   wire.Ref
	hooks     hooks
	workerEnv *sobek.Object // nil unless cloudflare:workers has been imported
}

// New starts a runtime that prints, reports and calls through host.
func New(host wire.Peer, opts Options) *Runtime {
	r := &Runtime{host: host}
	r.loop = eventloop.New(eventloop.Options{Stuck: opts.Stuck, Report: func(err error) {
		r.notifyHost(wire.Request{Op: wire.Report, Err: Pack(err)})
	}})
	s := &state{Runtime: r, rt: r.loop.Runtime(), provided: map[string]bool{}, values: map[wire.Ref]sobek.Value{}}
	r.state = s
	r.loop.Post(nil, func(rt *sobek.Runtime) error {
		s.linker = esm.NewLinker(rt, s.importMeta)
		s.realm = standard.Install(r.loop, rt, webapi.Options{
			Stdout: printer{r, "stdout"}, Stderr: printer{r, "stderr"}, Env: opts.Env, Transport: opts.Transport, OnGap: opts.OnGap,
			Warn: func(message string) { _, _ = fmt.Fprintln(printer{r, "stderr"}, "warning: "+message) },
		})
		if opts.Warm {
			return standard.Warm(s.realm)
		}
		return nil
	})
	return r
}

// Engine returns the sobek runtime, whose collection shows that the context is gone.
func (r *Runtime) Engine() *sobek.Runtime { return r.loop.Runtime() }

// Stop ends all that the runtime does, and lets go of it. It can be repeated.
func (r *Runtime) Stop() {
	r.loop.Stop()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.state = nil
}

func (r *Runtime) notifyHost(req wire.Request) { _, _ = r.host.Do(context.Background(), req) }

type printer struct {
	runtime *Runtime
	stream  string
}

func (p printer) Write(text []byte) (int, error) {
	p.runtime.notifyHost(wire.Request{Op: wire.Print, Name: p.stream, Args: []wire.Datum{{Data: text}}})
	return len(text), nil
}

// Do carries out a request from any goroutine.
func (r *Runtime) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	switch req.Op {
	case wire.Release:
		r.post(nil, func(s *state) error { delete(s.values, req.Target); return nil })
		return wire.Datum{}, nil
	case wire.Unloading, wire.Dispose:
		if !r.hot.has(req.Op) { // with no hooks to run, do not wait for a loop that may be stuck
			return wire.Datum{}, nil
		}
	}
	if d, handled, err := r.doInSyncCall(req); handled {
		return d, err
	}
	return run(ctx, r, func(s *state, done func(wire.Datum, error)) error { return s.do(req, done) })
}

func (r *Runtime) post(task *eventloop.Task, job func(*state) error) {
	r.mu.Lock()
	s := r.state
	r.mu.Unlock()
	r.loop.Post(task, func(*sobek.Runtime) error { return job(s) }) // s is nil only if the loop has stopped
}

// run starts work on the loop, and waits until work calls done or fails, ctx ends, or the loop stops.
func run[T any](ctx context.Context, r *Runtime, work func(s *state, done func(T, error)) error) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	var zero T
	var mu sync.Mutex
	waiting, outcomes := true, make(chan outcome, 1)
	finish := func(value T, err error) (awaited bool) {
		mu.Lock()
		defer mu.Unlock()
		awaited, waiting = waiting, false
		if awaited {
			outcomes <- outcome{value, err}
		}
		return awaited
	}
	task := &eventloop.Task{Aborted: func(err error) bool { return finish(zero, err) }}
	leave := task.WorkFor(ctx)
	defer leave()
	r.post(task, func(s *state) error {
		if ctx.Err() != nil {
			return nil
		}
		done := func(value T, err error) {
			leave()
			if d, isDatum := any(value).(wire.Datum); !finish(value, err) && isDatum {
				s.forget(d)
			}
		}
		if err := s.try(func() error { return work(s, done) }); err != nil {
			done(zero, err)
		}
		return nil
	})

	select {
	case o := <-outcomes:
		return o.value, o.err
	case <-r.loop.Context().Done():
		finish(zero, eventloop.ErrStopped)
	case <-ctx.Done():
		if finish(zero, context.Cause(ctx)) {
			r.abandon(task)
		}
	}
	o := <-outcomes
	return o.value, o.err
}

// abandon waits for the task's running job, if it has one, to end. After [eventloop.Grace] it
// interrupts the job and returns.
func (r *Runtime) abandon(task *eventloop.Task) {
	if !r.loop.Running(task) {
		return
	}
	idle := make(chan struct{})
	r.post(nil, func(*state) error { close(idle); return nil })
	select {
	case <-idle:
	case <-time.After(eventloop.Grace):
		r.loop.Interrupt(task, "interrupted while still running")
	}
}

// try calls f, and converts whatever f throws or returns into an error that does not refer to
// the runtime.
func (s *state) try(f func() error) (err error) {
	if thrown := s.rt.Try(func() { err = f() }); thrown != nil {
		err = thrown
	}
	return jserror.From(s.rt, err)
}

func (s *state) do(req wire.Request, done func(wire.Datum, error)) error {
	switch req.Op {
	case wire.Load:
		return s.load(req, done)
	case wire.Unloading:
		return s.runHooks(s.hooks.unloading, done)
	case wire.Dispose:
		return s.runHooks(s.hooks.dispose, done)
	}
	v, err := s.evaluate(req)
	if err != nil {
		return err
	}
	if req.Mode == wire.Share {
		done(s.export(v, req.Mode))
		return nil
	}
	return eventloop.Await(s.rt, v, func(v sobek.Value, thrown *jserror.Error) {
		if thrown != nil {
			done(wire.Datum{}, thrown)
		} else {
			done(s.export(v, req.Mode))
		}
	})
}

// evaluate carries out a Get or a Call, up to the first await.
func (s *state) evaluate(req wire.Request) (sobek.Value, error) {
	v, this := s.values[req.Target], sobek.Undefined()
	if v == nil {
		return nil, eventloop.ErrStopped
	}
	if req.Name != "" {
		v, this = v.ToObject(s.rt).Get(req.Name), v
		if v == nil {
			v = sobek.Undefined()
		}
	}
	if req.Op == wire.Get {
		return v, nil
	}
	fn, ok := sobek.AssertFunction(v)
	if !ok {
		return nil, errors.New("it is not a function")
	}
	args := make([]sobek.Value, len(req.Args))
	for i, d := range req.Args {
		args[i] = s.value(d)
	}
	return eventloop.Call(fn, this, args...)
}

func (s *state) load(req wire.Request, done func(wire.Datum, error)) error {
	for name, members := range req.Modules {
		if s.provided[name] {
			continue
		}
		s.provided[name] = true
		if whole, ok := members[""]; ok { // another module of this runtime
			s.linker.Provide(name, s.value(whole).ToObject(s.rt))
			continue
		}
		exports := s.rt.NewObject()
		for member, d := range members {
			_ = exports.Set(member, s.value(d))
		}
		s.linker.Provide(name, exports)
	}
	s.linker.Load(req.Program.(*esm.Program), func(namespace *sobek.Object, err error) {
		if err != nil {
			done(wire.Datum{}, err)
			return
		}
		d := s.keep(wire.Object, namespace)
		d.Exports = namespace.Keys()
		done(d, nil)
	})
	return nil
}
