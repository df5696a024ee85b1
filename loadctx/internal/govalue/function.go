package govalue

import (
	"context"
	"fmt"
	"reflect"
	"runtime/debug"
)

// A Function is a Go function that the other side can call.
type Function struct {
	// Params are the types of the arguments. They leave out the context, and have the element of a variadic one.
	Params       []reflect.Type
	IsVariadic   bool
	TakesContext bool

	value  reflect.Value
	result reflect.Type // nil if it has none but an error
	fails  bool
}

// NewFunction checks that fn returns a value, an error, both or nothing.
func NewFunction(fn reflect.Value) (*Function, error) {
	t := fn.Type()
	f := &Function{value: fn, IsVariadic: t.IsVariadic(), TakesContext: t.NumIn() > 0 && t.In(0) == reflect.TypeFor[context.Context]()}
	f.fails = t.NumOut() > 0 && t.Out(t.NumOut()-1) == reflect.TypeFor[error]()
	if t.NumOut() > 2 || t.NumOut() == 2 && !f.fails {
		return nil, fmt.Errorf("a %s must return a value, an error, or both", t)
	} else if t.NumOut() == 2 || t.NumOut() == 1 && !f.fails {
		f.result = t.Out(0)
	}
	for i := range t.NumIn() {
		param := t.In(i)
		if f.IsVariadic && i == t.NumIn()-1 {
			param = param.Elem()
		}
		if i > 0 || !f.TakesContext {
			f.Params = append(f.Params, param)
		}
	}
	return f, nil
}

// Arguments has decode fill in the first count arguments. Missing ones are zero, and extra ones are dropped.
func (f *Function) Arguments(count int, decode func(i int, into reflect.Value) error) ([]reflect.Value, error) {
	size := len(f.Params)
	if f.IsVariadic {
		size = max(size-1, count)
	}
	in := make([]reflect.Value, size)
	for i := range in {
		in[i] = reflect.New(f.Params[min(i, len(f.Params)-1)]).Elem()
		if i < count {
			if err := decode(i, in[i]); err != nil {
				return nil, fmt.Errorf("argument %d: %w", i+1, err)
			}
		}
	}
	return in, nil
}

// HasResult reports whether the function returns more than an error.
func (f *Function) HasResult() bool { return f.result != nil }

// Call returns what the function does.
func (f *Function) Call(ctx context.Context, in []reflect.Value) (result any, err error) {
	if f.TakesContext {
		in = append([]reflect.Value{reflect.ValueOf(ctx)}, in...)
	}
	out := f.value.Call(in)
	if f.fails {
		err, _ = out[len(out)-1].Interface().(error)
	}
	if err != nil {
		_ = err.Error() // with a nil pointer inside, that panics: better here, as a part of the call
	}
	if f.HasResult() {
		result = out[0].Interface()
	}
	return result, err
}

// Protect turns a panic into an error with its stack.
func Protect(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return f()
}
