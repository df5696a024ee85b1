package loadctx

import (
	"context"
	"fmt"
	"reflect"
	"runtime"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/unload"
)

// A Target has names that can be called or read: a [*Module], a [*Value] or a [*Plugin].
type Target interface {
	enter(kind, name string) (callSite, error)
}

// A callSite is a target that is ready for one call. Its token holds the target's context.
type callSite struct {
	core  *core
	ref   wire.Ref
	token *unload.Token
}

// Call calls an export or a method, awaits the result and converts it to T. With
// an empty name it calls a [Value] itself. T is *Value to keep the result in place
// of copying it, and struct{} to ignore it.
//
// The call holds the context until it returns. When ctx ends, Call stops waiting;
// code that does not yield within 50 ms of that is interrupted.
func Call[T any](ctx context.Context, t Target, name string, args ...any) (T, error) {
	finish := begin[T](t, wire.Call, name, args)
	return finish(ctx)
}

// Get is [Call] for reading an export or a property.
func Get[T any](ctx context.Context, t Target, name string) (T, error) {
	finish := begin[T](t, wire.Get, name, nil)
	return finish(ctx)
}

// A Result is the outcome of [Go].
type Result[T any] struct {
	Value T
	Err   error
}

// Go is [Call] without waiting. When it returns, the arguments are copied and the
// call is in flight, so a later unload waits for it. The channel gets one result,
// and need not be read.
func Go[T any](ctx context.Context, t Target, name string, args ...any) <-chan Result[T] {
	finish, results := begin[T](t, wire.Call, name, args), make(chan Result[T], 1)
	go func() {
		v, err := finish(ctx)
		results <- Result[T]{v, err}
	}()
	return results
}

// begin takes a token on the target and encodes the arguments. The function that it returns
// sends the request and revokes the token, and must be called exactly once.
func begin[T any](t Target, op wire.Op, name string, args []any) func(context.Context) (T, error) {
	var result T
	at, err := t.enter("call", name)
	if err != nil {
		return func(context.Context) (T, error) { return result, err }
	}
	c := at.core
	done := c.trackInFlight(at.token)
	req := wire.Request{Op: op, Target: at.ref, Name: name, Mode: modeFor(reflect.TypeFor[T]())}
	for i := 0; i < len(args) && err == nil; i++ {
		var d wire.Datum
		d, err = c.encode(name, args[i])
		if err != nil {
			err = fmt.Errorf("argument %d: %w", i+1, err)
		}
		req.Args = append(req.Args, d)
	}
	return func(ctx context.Context) (T, error) {
		defer done()
		defer runtime.KeepAlive(args) // a dropped Value is released
		defer runtime.KeepAlive(t)
		var d wire.Datum
		if err == nil {
			d, err = c.ask(ctx, req)
		}
		if err == nil {
			err = c.decode(d, name, reflect.ValueOf(&result).Elem())
		}
		if err != nil && name != "" {
			err = fmt.Errorf("%s: %w", name, err)
		}
		return result, err
	}
}

// A Value is a function, an object or any other value of a script, in the hands
// of the host. It holds its context until it is closed or dropped, and can be used
// during unloading. After that, using it gives [unload.ErrReleased].
type Value struct {
	core    *core
	ref     wire.Ref
	name    string
	handle  *unload.Handle
	cleanup runtime.Cleanup
}

func (c *core) newValue(ref wire.Ref, name string) (*Value, error) {
	token, err := c.hold("value", "from "+name)
	if err != nil {
		c.release(ref)
		return nil, err
	}
	v := &Value{core: c, ref: ref, name: name, handle: unload.NewHandle(token)}
	v.cleanup = runtime.AddCleanup(v, c.release, ref)
	return v, nil
}

// IsCollectible reports whether the value's context may be unloaded.
func (v *Value) IsCollectible() bool { return v.core.life.IsCollectible() }

// Close lets go of the value. It can be repeated, does nothing for the nil that
// comes with an error, and always returns nil.
func (v *Value) Close() error {
	if v == nil {
		return nil
	}
	v.cleanup.Stop()
	v.core.release(v.ref)
	return v.handle.Close()
}

// MarshalJSON always fails: a Value can be passed as an argument, but not nested inside one.
func (v *Value) MarshalJSON() ([]byte, error) {
	return nil, fmt.Errorf("the value from %s can be passed only by itself", v.name)
}

func (v *Value) enter(kind, name string) (callSite, error) {
	if v == nil {
		return callSite{}, fmt.Errorf("nil value: %w", unload.ErrReleased)
	}
	if name == "" {
		name = "value from " + v.name
	}
	token, err := v.handle.Fork(kind, name)
	return callSite{v.core, v.ref, token}, err
}
