package inproc

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

func (s *state) hostFunction(fn wire.Datum) sobek.Value {
	object := s.rt.ToValue(func(call sobek.FunctionCall) sobek.Value {
		req := wire.Request{Op: wire.Call, Target: fn.Ref}
		for i, arg := range call.Arguments {
			mode := wire.Copy
			if len(fn.ByRef) > 0 && fn.ByRef[min(i, len(fn.ByRef)-1)] {
				mode = wire.Reference
			}
			d, err := s.export(arg, mode)
			if err != nil {
				panic(s.rt.NewTypeError("argument %d: %s", i+1, err))
			}
			req.Args = append(req.Args, d)
		}
		if fn.Async {
			return s.callAsync(req, false)
		}
		d, err := s.callSync(req)
		if err != nil {
			panic(s.newError(err))
		}
		return s.value(d)
	}).(*sobek.Object)
	// A stopped Runtime does not refer to the engine, so this pins nothing.
	runtime.AddCleanup(object, s.notifyHost, wire.Request{Op: wire.Release, Target: fn.Ref})
	return object
}

func (s *state) newError(err error) sobek.Value {
	object := must(s.rt.New(s.rt.Get("Error"), s.rt.ToValue(err.Error())))
	jserror.Attach(s.rt, object, err)
	return object
}

func (s *state) callAsync(req wire.Request, once bool) sobek.Value {
	promise, resolve, reject := s.rt.NewPromise()
	caller := s.loop.Current().Caller()
	s.loop.Go(func(ctx context.Context) eventloop.Job {
		d, err := s.host.Do(wire.WithValues(ctx, caller), req)
		if once {
			s.notifyHost(wire.Request{Op: wire.Release, Target: req.Target})
		}
		return func(*sobek.Runtime) error {
			var v sobek.Value
			if err == nil {
				err = s.try(func() error { v = s.value(d); return nil })
			}
			if err != nil {
				return reject(s.newError(err))
			}
			return resolve(v)
		}
	})
	return s.rt.ToValue(promise)
}

// A syncCall is a call of a synchronous host function that the loop is waiting for. Meanwhile
// the loop serves requests for the values that it passed as arguments, such as a call of a
// callback.
type syncCall struct {
	jobs chan func(*state)
	done chan struct{}
}

func (s *state) callSync(req wire.Request) (d wire.Datum, err error) {
	ctx := wire.WithValues(s.loop.Context(), s.loop.Current().Caller())
	if !slices.ContainsFunc(req.Args, func(d wire.Datum) bool { return d.Kind == wire.Object }) {
		return s.host.Do(ctx, req)
	}
	call := &syncCall{make(chan func(*state)), make(chan struct{})}
	s.setSyncCall(req.Args, call)
	defer s.setSyncCall(req.Args, nil)
	defer close(call.done)

	returned := make(chan struct{})
	s.loop.Go(func(context.Context) eventloop.Job {
		defer close(returned)
		d, err = s.host.Do(ctx, req)
		return nil
	})
	for {
		select {
		case job := <-call.jobs:
			job(s)
		case <-returned:
			return d, err
		}
	}
}

func (r *Runtime) setSyncCall(args []wire.Datum, call *syncCall) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.syncCalls == nil {
		r.syncCalls = map[wire.Ref]*syncCall{}
	}
	for _, arg := range args {
		if call == nil {
			delete(r.syncCalls, arg.Ref)
		} else if arg.Kind == wire.Object {
			r.syncCalls[arg.Ref] = call
		}
	}
}

// doInSyncCall carries out a request whose target is an argument of a synchronous host
// function that is still running. If the target is not one, handled is false.
func (r *Runtime) doInSyncCall(req wire.Request) (d wire.Datum, handled bool, err error) {
	r.mu.Lock()
	call := r.syncCalls[req.Target]
	r.mu.Unlock()
	if call == nil {
		return d, false, nil
	}
	finished := make(chan struct{})
	job := func(s *state) {
		defer close(finished)
		err = errors.New("the script was interrupted") // stays if an abort unwinds through here
		err = s.try(func() error {
			v, err := s.evaluate(req)
			if _, later := eventloop.Then(v); later && req.Mode != wire.Discard {
				return errors.New("a promise cannot settle during a synchronous host function: give that a context.Context parameter")
			} else if err != nil {
				return err
			}
			d, err = s.export(v, req.Mode)
			return err
		})
	}
	select {
	case call.jobs <- job:
		<-finished
		return d, true, err
	case <-call.done:
		return d, false, nil
	}
}
