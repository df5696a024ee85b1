package loadctx

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

func modeFor(t reflect.Type) wire.Mode {
	switch t {
	case reflect.TypeFor[*Value]():
		return wire.Reference
	case reflect.TypeFor[struct{}]():
		return wire.Discard
	}
	return wire.Copy
}

// encode prepares a Go value for the script. The name is for errors and holders.
func (c *core) encode(name string, v any) (wire.Datum, error) {
	switch v := v.(type) {
	case []byte:
		return wire.Datum{Kind: wire.Bytes, Data: append([]byte(nil), v...)}, nil
	case *Value:
		if v == nil {
			return wire.Datum{}, nil
		} else if v.core != c {
			return wire.Datum{}, fmt.Errorf("the value belongs to %s", v.core.name)
		}
		token, err := v.handle.Fork("argument", name) // fails once the value is closed
		if err == nil {
			err = token.Revoke()
		}
		return wire.Datum{Kind: wire.Object, Ref: v.ref}, err
	}
	if fn := reflect.ValueOf(v); fn.Kind() == reflect.Func {
		return c.encodeFunction(name, fn)
	}
	data, err := json.Marshal(v)
	return wire.Datum{Kind: wire.JSON, Data: data}, err
}

func (c *core) encodeAll(values map[string]any) (map[string]wire.Datum, error) {
	data := map[string]wire.Datum{}
	for name, v := range values {
		d, err := c.encode(name, v)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		data[name] = d
	}
	return data, nil
}

// decode stores a script's value in a Go variable. Undefined leaves it zero.
func (c *core) decode(d wire.Datum, name string, into reflect.Value) error {
	switch d.Kind {
	case wire.Object:
		v, err := c.newValue(d.Ref, name)
		into.Set(reflect.ValueOf(v))
		return err
	case wire.Bytes:
		data := reflect.ValueOf(d.Data)
		if !data.Type().AssignableTo(into.Type()) {
			return fmt.Errorf("cannot store bytes in a Go value of type %s", into.Type())
		}
		into.Set(data)
	case wire.JSON:
		return json.Unmarshal(d.Data, into.Addr().Interface())
	}
	return nil
}

// A hostFunction is a Go function as the runtime calls it.
type hostFunction func(ctx context.Context, args []wire.Datum) (wire.Datum, error)

// registerFunction returns a reference by which the script can call fn. It keeps fn until the
// script has dropped it.
func (c *core) registerFunction(fn hostFunction) wire.Ref {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastRef++
	c.functions[c.lastRef] = fn
	return c.lastRef
}

func (c *core) encodeFunction(name string, fn reflect.Value) (wire.Datum, error) {
	t := fn.Type()
	fails := t.NumOut() > 0 && t.Out(t.NumOut()-1) == reflect.TypeFor[error]()
	if t.NumOut() > 2 || t.NumOut() == 2 && !fails {
		return wire.Datum{}, fmt.Errorf("a %s must return a value, an error, or both", t)
	}
	d := wire.Datum{Kind: wire.Func, Async: t.NumIn() > 0 && t.In(0) == reflect.TypeFor[context.Context]()}
	var params []reflect.Type
	for i := range t.NumIn() {
		param := t.In(i)
		if t.IsVariadic() && i == t.NumIn()-1 {
			param = param.Elem()
		}
		if i > 0 || !d.Async {
			params, d.ByRef = append(params, param), append(d.ByRef, modeFor(param) == wire.Reference)
		}
	}
	if !t.IsVariadic() {
		d.ByRef = append(d.ByRef, false)
	}
	async := d.Async
	d.Ref = c.registerFunction(func(ctx context.Context, args []wire.Datum) (wire.Datum, error) {
		in, err := c.arguments(name, params, t.IsVariadic(), args)
		if err != nil {
			return wire.Datum{}, err
		}
		if async {
			in = append([]reflect.Value{reflect.ValueOf(ctx)}, in...)
		}
		return c.invoke(name, fn, in, fails)
	})
	return d, nil
}

// arguments decodes a script's arguments for a Go function. As in JavaScript, their number
// need not match: missing ones are zero, and extra ones are dropped.
func (c *core) arguments(name string, params []reflect.Type, variadic bool, args []wire.Datum) ([]reflect.Value, error) {
	count := len(params)
	if variadic {
		count = max(count-1, len(args))
	}
	in := make([]reflect.Value, count)
	for i := range in {
		in[i] = reflect.New(params[min(i, len(params)-1)]).Elem()
		if i < len(args) {
			if err := c.decode(args[i], name, in[i]); err != nil {
				return nil, fmt.Errorf("%s: argument %d: %w", name, i+1, err)
			}
		}
	}
	return in, nil
}

func (c *core) invoke(name string, fn reflect.Value, in []reflect.Value, fails bool) (wire.Datum, error) {
	var out []reflect.Value
	if err := protect(func() error { out = fn.Call(in); return nil }); err != nil {
		c.report(fmt.Errorf("host function %s: %w", name, err))
		return wire.Datum{}, errors.New("host function " + name + " panicked")
	}
	if fails {
		if err, _ := out[len(out)-1].Interface().(error); err != nil {
			return wire.Datum{}, err
		}
		out = out[:len(out)-1]
	}
	if len(out) == 0 {
		return wire.Datum{}, nil
	}
	return c.encode(name, out[0].Interface())
}

// protect turns a panic in the host's code into an error.
func protect(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return f()
}
