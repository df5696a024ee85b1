// Package goplugin makes a Go program a plugin for a host that uses package loadctx.
//
//	func main() {
//		goplugin.Serve(map[string]any{
//			"version": 1,
//			"greet":   func(name string) string { return "Hello, " + name },
//		})
//	}
//
// The plugin is a process of its own, and may print what it likes. This package links only the standard library.
package goplugin

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"

	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// Serve offers functions and values to the host, by name. It returns when the plugin is unloaded and its last call
// has ended. The host waits for main to return, up to the deadline of the unload, so main can clean up.
//
// A function may take a [context.Context] first, which ends with the caller's. It returns a value, an error, both
// or nothing. Arguments and results are copied as JSON. Calls run at the same time, each on its own goroutine. A
// panic in one is that call's error, with the stack.
//
// In a program that no host has started, Serve says so and exits with status 2.
func Serve(exports map[string]any) {
	conn := wire.Dial()
	if conn == nil {
		fmt.Fprintln(os.Stderr, "This program is a plugin. A host loads it with loadctx's Host.LoadGo or Host.Watch.")
		os.Exit(2)
	}
	conn.Serve(newPlugin(conn, exports))
}

// Call calls a function of a host module, and converts its result to T, which is struct{} to ignore it.
//
// ctx must derive from one that a function of the plugin was given. While that call lasts, the host's function
// gets the values of its caller's context, and its error keeps its identity if the plugin returns or wraps it.
func Call[T any](ctx context.Context, module, name string, args ...any) (T, error) {
	p, fn, err := findInHost(ctx, module, name)
	if err == nil && fn.Kind != wire.Func {
		err = errors.New("it is not a function")
	}
	req := wire.Request{Op: wire.Call, Target: fn.Ref, Args: make([]wire.Datum, len(args))}
	for i := 0; i < len(args) && err == nil; i++ {
		req.Args[i], err = govalue.Encode(args[i])
	}
	var d wire.Datum
	if err == nil {
		d, err = p.host.Do(ctx, req)
	}
	if err == nil && d.Kind == wire.Promise { // from a script that the host shares
		release := wire.Request{Op: wire.Release, Target: d.Ref}
		d, err = p.host.Do(ctx, wire.Request{Op: wire.Call, Target: d.Ref})
		_, _ = p.host.Do(ctx, release)
	}
	return decode[T](module, name, d, err)
}

// Get is [Call] for reading a value of a host module.
func Get[T any](ctx context.Context, module, name string) (T, error) {
	_, d, err := findInHost(ctx, module, name)
	return decode[T](module, name, d, err)
}

// Unloading returns a channel that is closed when the host begins to unload the plugin. A call that would
// otherwise go on for ever should then return. ctx is as for [Call]; with any other, the channel is nil.
func Unloading(ctx context.Context) <-chan struct{} {
	if p, ok := ctx.Value(pluginKey{}).(*plugin); ok {
		return p.unloading
	}
	return nil
}

func findInHost(ctx context.Context, module, name string) (*plugin, wire.Datum, error) {
	p, ok := ctx.Value(pluginKey{}).(*plugin)
	if !ok {
		return nil, wire.Datum{}, errors.New("the context does not come from a call of the host")
	}
	d, ok := (*p.modules.Load())[module][name]
	if !ok {
		return nil, d, errors.New("the host does not offer it")
	}
	return p, d, nil
}

func decode[T any](module, name string, d wire.Datum, err error) (result T, _ error) {
	if _, ignored := any(result).(struct{}); err == nil && !ignored {
		err = govalue.Decode(d, reflect.ValueOf(&result).Elem())
	}
	if err != nil {
		err = fmt.Errorf("%s.%s: %w", module, name, err)
	}
	return result, err
}
