package inproc

import (
	"bytes"
	"encoding/base64"
	"errors"
	"math/big"
	"reflect"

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

func (s *state) copyOut(v sobek.Value) (wire.Datum, error) {
	if data, ok := binary(v); ok {
		return wire.Datum{Kind: wire.Bytes, Data: bytes.Clone(data)}, nil
	}
	switch {
	case sobek.IsBigInt(v):
		return wire.Datum{Kind: wire.JSON, Data: []byte(v.Export().(*big.Int).String())}, nil
	case sobek.IsNaN(v), sobek.IsInfinity(v):
		return wire.Datum{}, errors.New(v.String() + " cannot be copied")
	}
	text, err := eventloop.Call(s.builtin("JSON", "stringify"), sobek.Undefined(), v, s.rt.ToValue(s.plain))
	if err != nil || sobek.IsUndefined(text) {
		return wire.Datum{}, err
	}
	return wire.Datum{Kind: wire.JSON, Data: []byte(text.String())}, nil
}

// plain is a JSON.stringify replacer for Maps, Sets and binary data, which would otherwise
// become {} or an object keyed by index.
func (s *state) plain(call sobek.FunctionCall) sobek.Value {
	v := call.Argument(1)
	object, ok := v.(*sobek.Object)
	if !ok {
		return v
	}
	if data, ok := binary(v); ok {
		return s.rt.ToValue(base64.StdEncoding.EncodeToString(data)) // as encoding/json encodes a []byte
	}
	switch object.ExportType() {
	case reflect.TypeFor[[][2]any]():
		return must(eventloop.Call(s.builtin("Object", "fromEntries"), sobek.Undefined(), v))
	case reflect.TypeFor[[]any]():
		if object.ClassName() != "Array" {
			return must(eventloop.Call(s.builtin("Array", "from"), sobek.Undefined(), v))
		}
	}
	return v
}

func binary(v sobek.Value) ([]byte, bool) {
	switch v.ExportType() {
	case reflect.TypeFor[[]byte]():
		return v.Export().([]byte), true
	case reflect.TypeFor[sobek.ArrayBuffer]():
		return v.Export().(sobek.ArrayBuffer).Bytes(), true
	}
	return nil, false
}

// value converts a datum to a script's value. It throws by panicking.
func (s *state) value(d wire.Datum) sobek.Value {
	switch d.Kind {
	case wire.JSON:
		return must(eventloop.Call(s.builtin("JSON", "parse"), sobek.Undefined(), s.rt.ToValue(string(d.Data))))
	case wire.Bytes:
		return must(s.rt.New(s.rt.Get("Uint8Array"), s.rt.ToValue(s.rt.NewArrayBuffer(bytes.Clone(d.Data)))))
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
