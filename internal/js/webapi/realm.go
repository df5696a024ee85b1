// Package webapi defines and loads the script engine's Web APIs.
//
// Each API is a subpackage: TypeScript for the interface that scripts see, and
// Go for the work underneath. A [Realm] loads an API into its runtime when a
// script first reads one of its globals, so an app pays only for what it uses.
// Package standard lists the APIs.
package webapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// Options give a realm its output, environment and network.
type Options struct {
	// Stdout and Stderr get one Write for each console call, ending in a
	// newline. Nil discards.
	Stdout, Stderr io.Writer
	// Env is process.env.
	Env map[string]string
	// Transport carries outgoing requests. With none, fetch rejects.
	Transport http.RoundTripper
	// Warn is called once for each missing feature of the engine that a script runs into. It may be nil.
	Warn func(message string)
	// OnGap is told each time that a script uses a feature of Node.js which the engine lacks. It may be nil.
	// If it returns true, a feature that would give another result throws.
	OnGap func(feature, place string) (refuse bool)
}

// UserAgent is navigator.userAgent, and the default for outgoing requests.
const UserAgent = "watchd"

// Members are named Go values, converted as by [sobek.Runtime.ToValue].
type Members map[string]any

// An API is a group of globals that are loaded together.
type API struct {
	Name    string
	Globals []string
	// Host makes the Go half, which the script knows as `host`. It may be nil.
	Host func(*Realm) Members
	// Script makes the exports. If it is nil, the members from Host are the exports.
	Script *Script
}

// A Realm is the Web APIs of one runtime. Its methods may only be called in a
// job. Those that return no error throw by panicking, as sobek's callbacks do.
type Realm struct {
	Loop    *eventloop.Loop
	Runtime *sobek.Runtime
	Options Options
	Created time.Time
	// AsyncContext is what AsyncLocalStorage has stored for the running code, or nil. Timers carry it to their callbacks.
	AsyncContext sobek.Value

	catalog *Catalog
	loaded  *sobek.Object // exports, by the name of the API
	shared  *sobek.Object
	warned  map[string]bool
}

// NewRealm gives rt the globals of a catalog, and loads none of them.
func NewRealm(loop *eventloop.Loop, rt *sobek.Runtime, opts Options, catalog *Catalog) *Realm {
	r := &Realm{Loop: loop, Runtime: rt, Options: opts, Created: time.Now(), catalog: catalog, loaded: rt.CreateObject(nil)}
	_ = rt.GlobalObject().SetPrototype(rt.NewDynamicObject(&lazyGlobals{realm: r, moved: map[string]bool{}}))
	return r
}

// Define sets a property the way built-ins are set: writable, but not
// enumerable. It does nothing to a frozen object.
func Define(owner *sobek.Object, property string, value sobek.Value) {
	_ = owner.DefineDataProperty(property, value, sobek.FLAG_TRUE, sobek.FLAG_TRUE, sobek.FLAG_FALSE)
}

// Loaded says whether anything has used an API yet.
func (r *Realm) Loaded(name string) bool { return r.loaded.Get(name) != nil }

// Load returns the exports of an API.
func (r *Realm) Load(name string) *sobek.Object {
	if exports, ok := r.loaded.Get(name).(*sobek.Object); ok {
		return exports
	}
	api, exports := r.catalog.byName[name], r.Runtime.NewObject()
	if api.Host != nil {
		exports = r.object(api.Host(r))
	}
	if api.Script != nil {
		exports = api.Script.run(r, exports)
	}
	_ = r.loaded.Set(name, exports)
	return exports
}

// Call calls an exported function of an API, and returns a thrown exception as the error.
func (r *Realm) Call(api, export string, args ...sobek.Value) (sobek.Value, error) {
	var fn sobek.Callable
	if thrown := r.Runtime.Try(func() { fn, _ = sobek.AssertFunction(r.Load(api).Get(export)) }); thrown != nil {
		return nil, thrown
	}
	return eventloop.Call(fn, sobek.Undefined(), args...)
}

func (r *Realm) object(members Members) *sobek.Object {
	obj := r.Runtime.NewObject()
	for name, member := range members {
		_ = obj.Set(name, member)
	}
	return obj
}

// scriptRealm is what every script knows as `realm`; realm.d.ts describes it.
func (r *Realm) scriptRealm() *sobek.Object {
	if r.shared == nil {
		r.shared = r.object(Members{
			"loaded": r.loaded,
			"load":   func(call sobek.FunctionCall) sobek.Value { return r.Load(call.Argument(0).String()) },
			"report": r.Report,
			"warn":   r.Warn,
			"kind":   func(call sobek.FunctionCall) sobek.Value { return r.Runtime.ToValue(kind(call.Argument(0))) },
		})
	}
	return r.shared
}

// Warn passes a message to [Options.Warn], unless the same one has been passed before.
func (r *Realm) Warn(message string) {
	if r.Options.Warn == nil || r.warned[message] {
		return
	}
	if r.warned == nil {
		r.warned = map[string]bool{}
	}
	r.warned[message] = true
	r.Options.Warn(message)
}

// Report treats a value as an uncaught exception.
func (r *Realm) Report(thrown sobek.Value) {
	if !r.Announce("error", thrown) {
		r.Loop.Report(jserror.FromValue(r.Runtime, thrown))
	}
}

// Announce fires "error" or "unhandledrejection" at the global object, and says
// whether a listener has dealt with it.
func (r *Realm) Announce(event string, details ...sobek.Value) bool {
	if _, handler := sobek.AssertFunction(r.Runtime.GlobalObject().Get("on" + event)); !handler && !r.Loaded("events") {
		return false
	}
	handled, err := r.Call("events", "announce", append([]sobek.Value{r.Runtime.ToValue(event)}, details...)...)
	return err == nil && handled.ToBoolean()
}

// An Exception is a Go error that scripts see as a DOMException.
type Exception struct{ Name, Message string }

func (e *Exception) Error() string { return e.Message }

// Errorf makes an [Exception].
func Errorf(name, format string, args ...any) error {
	return &Exception{Name: name, Message: fmt.Sprintf(format, args...)}
}

// Error converts err to a value that a script can catch: a DOMException for an [Exception],
// and otherwise a TypeError.
func (r *Realm) Error(err error) sobek.Value {
	e, ok := errors.AsType[*Exception](err)
	if !ok {
		return r.Runtime.NewTypeError("%s", err)
	}
	rt := r.Runtime
	exception, err := rt.New(r.Load("domexception").Get("DOMException"), rt.ToValue(err.Error()), rt.ToValue(e.Name))
	if err != nil {
		panic(err)
	}
	return exception
}

// Async does work off the loop and returns a promise of its result. A []byte
// becomes an ArrayBuffer, and a func() any is called on the loop for the value.
// Work must return soon after ctx is cancelled.
func (r *Realm) Async(work func(ctx context.Context) (any, error)) *sobek.Promise {
	promise, resolve, reject := r.Runtime.NewPromise()
	r.Loop.Go(func(ctx context.Context) eventloop.Job {
		result, err := work(ctx)
		return func(rt *sobek.Runtime) error {
			if err != nil {
				return reject(r.Error(err))
			}
			switch result := result.(type) {
			case []byte:
				return resolve(rt.NewArrayBuffer(result))
			case func() any:
				return resolve(result())
			}
			return resolve(result)
		}
	})
	return promise
}
