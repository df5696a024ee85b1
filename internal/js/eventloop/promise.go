package eventloop

import (
	"slices"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// A Rejection is a rejected promise that nothing handled.
type Rejection struct{ Reason *jserror.Error }

func (r *Rejection) Error() string { return "unhandled rejection: " + r.Reason.Error() }
func (r *Rejection) Unwrap() error { return r.Reason }

// OnUnhandled lets the script see an unhandled rejection first. If handle
// returns true, it is not reported. Only a job may call OnUnhandled.
func (l *Loop) OnUnhandled(handle func(promise, reason sobek.Value) bool) { l.unhandled = handle }

func (l *Loop) trackRejection(p *sobek.Promise, op sobek.PromiseRejectionOperation) {
	if op == sobek.PromiseRejectionReject {
		l.rejected = append(l.rejected, p)
	} else if i := slices.Index(l.rejected, p); i >= 0 {
		l.rejected = slices.Delete(l.rejected, i, i+1)
	}
}

func (l *Loop) reportRejections(rt *sobek.Runtime) error {
	rejected := l.rejected
	l.rejected = nil
	for _, p := range rejected {
		if l.unhandled == nil || !l.unhandled(rt.ToValue(p), p.Result()) {
			l.Report(&Rejection{jserror.FromValue(rt, p.Result())})
		}
	}
	return nil
}

// Await calls done with the value or the error that v settles to. If v is not a thenable, it
// calls done at once. Only a job may call Await.
func Await(rt *sobek.Runtime, v sobek.Value, done func(result sobek.Value, err *jserror.Error)) error {
	then, ok := Then(v)
	if !ok {
		done(v, nil)
		return nil
	}
	_, err := then(v, rt.ToValue(func(call sobek.FunctionCall) sobek.Value {
		done(call.Argument(0), nil)
		return sobek.Undefined()
	}), rt.ToValue(func(call sobek.FunctionCall) sobek.Value {
		done(nil, jserror.FromValue(rt, call.Argument(0)))
		return sobek.Undefined()
	}))
	return err
}

// Then is the then method of a thenable.
func Then(v sobek.Value) (sobek.Callable, bool) {
	obj, ok := v.(*sobek.Object)
	if !ok {
		return nil, false
	}
	return sobek.AssertFunction(obj.Get("then"))
}

// Call calls fn, and returns a thrown exception as the error. An abort (see [IsAbort]) is not
// returned: it goes on unwinding to the loop, which tells the task. Only a job may call it.
func Call(fn sobek.Callable, this sobek.Value, args ...sobek.Value) (sobek.Value, error) {
	v, err := fn(this, args...)
	if IsAbort(err) {
		panic(err)
	}
	return v, err
}
