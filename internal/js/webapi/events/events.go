// Package events provides events, their targets and abort signals.
package events

import (
	"embed"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name: "events",
		Globals: []string{
			"Event", "EventTarget", "CustomEvent", "ErrorEvent", "MessageEvent", "PromiseRejectionEvent",
			"AbortController", "AbortSignal",
			"addEventListener", "removeEventListener", "dispatchEvent", "reportError",
		},
		Script: webapi.NewScript("events", sources),
	}
}
