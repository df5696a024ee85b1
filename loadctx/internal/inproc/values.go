package inproc

import (
	"bytes"
	"errors"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

func (s *state) keep(kind wire.Kind, v sobek.Value) wire.Datum {
	s.lastRef++
	s.values[s.lastRef] = v
	return wire.Datum{Kind: kind, Ref: s.lastRef}
}

func (s *state) forget(d wire.Datum) { delete(s.values, d.Ref) }

// export converts a script's value to a datum.
func (s *state) export(v sobek.Value, mode wire.Mode) (d wire.Datum, err error) {
	err = s.try(func() error {
		_, callable := sobek.AssertFunction(v)
		_, thenable := eventloop.Then(v)
		switch {
		case mode == wire.Discard:
		case mode == wire.Reference, mode == wire.Share && callable:
			d = s.keep(wire.Object, v)
		case mode == wire.Share && thenable:
			d = s.keep(wire.Promise, v)
		case callable:
			return errors.New("a function cannot be copied: take it as a *loadctx.Value")
		default:
			d, err = s.copyOut(v)
		}
		return err
	})
	return d, err
}

// value converts a datum to a script's value. It throws by panicking.
func (s *state) value(d wire.Datum) sobek.Value {
	switch d.Kind {
	case wire.JSON:
		return s.parse(d)
	case wire.Text:
		return s.rt.ToValue(d.Text)
	case wire.Bytes:
		return s.newBytes(bytes.Clone(d.Data))
	case wire.Object:
		if v := s.values[d.Ref]; v != nil {
			return v
		}
		panic(s.rt.NewTypeError("the value was closed"))
	case wire.Func:
		return s.hostFunction(d)
	case wire.Promise:
		return s.callAsync(wire.Request{Op: wire.Call, Target: d.Ref}, true)
	}
	return sobek.Undefined()
}

func (s *state) builtin(owner, name string) sobek.Callable {
	fn, ok := sobek.AssertFunction(s.rt.Get(owner).ToObject(s.rt).Get(name))
	if !ok {
		panic(s.rt.NewTypeError("%s.%s was replaced", owner, name))
	}
	return fn
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
