package loadctx

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"

	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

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

func (c *core) encodeFunction(name string, value reflect.Value) (wire.Datum, error) {
	fn, err := govalue.NewFunction(value)
	if err != nil {
		return wire.Datum{}, err
	}
	d := wire.Datum{Kind: wire.Func, Async: fn.TakesContext}
	for _, param := range fn.Params {
		d.ByRef = append(d.ByRef, modeFor(param) == wire.Reference)
	}
	if !fn.IsVariadic {
		d.ByRef = append(d.ByRef, false)
	}
	d.Ref = c.registerFunction(func(ctx context.Context, args []wire.Datum) (wire.Datum, error) {
		return c.invoke(ctx, name, fn, args)
	})
	return d, nil
}

func (c *core) invoke(ctx context.Context, name string, fn *govalue.Function, args []wire.Datum) (wire.Datum, error) {
	in, err := fn.Arguments(len(args), func(i int, into reflect.Value) error { return c.decode(args[i], name, into) })
	if err != nil {
		return wire.Datum{}, fmt.Errorf("%s: %w", name, err)
	}
	if !fn.TakesContext && !c.isGo {
		defer c.blockScript(name, args)()
	}
	var result any
	if panicked := govalue.Protect(func() error { result, err = fn.Call(ctx, in); return nil }); panicked != nil {
		c.report(fmt.Errorf("host function %s: %w", name, panicked))
		return wire.Datum{}, errors.New("host function " + name + " panicked")
	}
	if errors.Is(err, ErrNoExport) || errors.Is(err, ErrNoPlugin) {
		err = errors.New(err.Error()) // or the script's caller would take it for being about its own call
	}
	if err != nil || !fn.HasResult() {
		return wire.Datum{}, err
	}
	return c.encode(name, result)
}

// A blocker is a running host function that the script is waiting for.
type blocker struct {
	name      string
	goroutine string
	args      []wire.Datum
}

// blockScript records that the script waits for this goroutine, until the result is called.
func (c *core) blockScript(name string, args []wire.Datum) (unblock func()) {
	b := &blocker{name: name, args: args}
	c.mu.Lock()
	defer c.mu.Unlock()
	// Unless it gets a Value, the function runs on the event loop. Asking that deep stack each time would take 40 µs.
	if c.local != nil && !slices.ContainsFunc(args, func(arg wire.Datum) bool { return arg.Kind == wire.Object }) {
		if c.loopGoroutine == "" {
			c.loopGoroutine = currentGoroutine()
		}
		b.goroutine = c.loopGoroutine
	} else {
		b.goroutine = currentGoroutine()
	}
	c.blockers = append(c.blockers, b)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.blockers = slices.DeleteFunc(c.blockers, func(other *blocker) bool { return other == b })
	}
}

// checkDeadlock returns an error if the script could not take a request for target, because it waits for this
// very goroutine. It does take those for the values that it has passed.
func (c *core) checkDeadlock(target wire.Ref) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, b := range c.blockers {
		isTarget := func(arg wire.Datum) bool { return arg.Kind == wire.Object && arg.Ref == target }
		if !slices.ContainsFunc(b.args, isTarget) && b.goroutine == currentGoroutine() {
			return fmt.Errorf("host function %s cannot call %s, which is waiting for it: give the function a context.Context parameter, so that the script gets a promise", b.name, c.name)
		}
	}
	return nil
}

// currentGoroutine returns the goroutine's number. A synchronous host function has no context.Context by which
// its calls could be told from those of other goroutines.
func currentGoroutine() string {
	var head [32]byte // "goroutine 123 [running]:"
	number, _, _ := bytes.Cut(head[:runtime.Stack(head[:], false)], []byte("["))
	return string(number)
}
