// Package language deals with the parts of JavaScript that sobek lacks. It fills
// the small gaps, and warns where a result could differ from Node's.
package language

import (
	"bytes"
	"embed"
	"slices"
	"weak"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

const name = "language"

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    name,
		Globals: []string{"WeakRef", "FinalizationRegistry"},
		Host:    host,
		Script:  webapi.NewScript(name, sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	var kept map[*sobek.Object]bool // the language promises that a target which was seen stays until the job is over
	return webapi.Members{
		"weaken": func(target *sobek.Object) sobek.Value { return realm.Wrap(weak.Make(target)) },
		"deref": func(pointer sobek.Value) sobek.Value {
			target := webapi.Unwrap[weak.Pointer[sobek.Object]](pointer).Value()
			if target == nil {
				return sobek.Undefined()
			}
			if kept == nil {
				kept = map[*sobek.Object]bool{}
				realm.Loop.Post(nil, func(*sobek.Runtime) error { kept = nil; return nil })
			}
			kept[target] = true
			return target
		},
		"stack": func(call sobek.FunctionCall) sobek.Value {
			return rt.ToValue(stack(rt.CaptureCallStack(0, nil), call.Argument(0).String()))
		},
	}
}

// stack formats frames as sobek does, starting at the caller of the function whose name is in
// above. It compares names because a frame has nothing else that identifies its function.
func stack(frames []sobek.StackFrame, above string) string {
	frames = frames[min(2, len(frames)):] // this function and captureStackTrace
	if i := slices.IndexFunc(frames, func(f sobek.StackFrame) bool { return f.FuncName() == above }); i >= 0 {
		frames = frames[i+1:]
	}
	var text bytes.Buffer
	for _, frame := range frames {
		text.WriteString("\tat ")
		frame.Write(&text)
		text.WriteByte('\n')
	}
	return text.String()
}

// Install patches the built-in objects. Only a job may call it.
func Install(realm *webapi.Realm) {
	rt := realm.Runtime
	global := rt.GlobalObject()
	builtin := func(name string) *sobek.Object { return global.Get(name).(*sobek.Object) }

	lazyMethod(realm, builtin("Array"), "fromAsync")
	lazyMethod(realm, builtin("Error"), "captureStackTrace")
	symbol := builtin("Symbol")
	registered, _ := sobek.AssertFunction(symbol.Get("for"))
	for _, property := range []string{"dispose", "asyncDispose"} {
		// These are the symbols that esbuild falls back on when it lowers `using`.
		if value, err := registered(symbol, rt.ToValue("Symbol."+property)); err == nil {
			webapi.Define(symbol, property, value)
		}
	}

	replaceLocaleMethods(realm)
	replaceJSONParse(realm, builtin("JSON"))
	replaceRegExpSource(rt, prototypeOf(rt, "RegExp"))
	warnOnLastMatch(realm, builtin("RegExp"))
}

// lazyMethod defines a property that turns into the script's export of that name
// when it is first read, or into whatever is assigned to it first.
func lazyMethod(realm *webapi.Realm, owner *sobek.Object, method string) {
	accessor := realm.Runtime.ToValue(func(call sobek.FunctionCall) sobek.Value {
		target, value := owner, call.Argument(0)
		if len(call.Arguments) == 0 {
			value = realm.Load(name).Get(method)
		} else if receiver, ok := call.This.(*sobek.Object); ok {
			target = receiver
		}
		webapi.Define(target, method, value)
		return value
	})
	_ = owner.DefineAccessorProperty(method, accessor, accessor, sobek.FLAG_TRUE, sobek.FLAG_FALSE)
}
