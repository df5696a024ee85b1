// Package asynchooks provides AsyncLocalStorage to the packages that look for it through
// process.getBuiltinModule, as hono/jsx does. Without it, they lose their state at each await.
package asynchooks

import (
	"embed"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// Name is the API's name in a realm. It has no globals.
const Name = "asynchooks"

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: Name, Host: host, Script: webapi.NewScript(Name, sources)}
}

func host(realm *webapi.Realm) webapi.Members {
	realm.Loop.Track(tracker{realm})
	return webapi.Members{
		"current": func(sobek.FunctionCall) sobek.Value { return realm.Runtime.ToValue(realm.AsyncContext) },
		"enter": func(call sobek.FunctionCall) sobek.Value {
			realm.AsyncContext = call.Argument(0)
			return sobek.Undefined()
		},
	}
}

// A tracker carries the context from where a promise is awaited to where the code goes on.
type tracker struct{ realm *webapi.Realm }

func (t tracker) Grab() any           { return t.realm.AsyncContext }
func (t tracker) Resumed(context any) { t.realm.AsyncContext, _ = context.(sobek.Value) }
func (t tracker) Exited()             { t.realm.AsyncContext = nil }
