// Package standard gives a runtime all of the script engine's Web APIs.
package standard

import (
	"sync"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/asynchooks"
	"github.com/watchd-dev/watchd/internal/js/webapi/blob"
	"github.com/watchd-dev/watchd/internal/js/webapi/channel"
	"github.com/watchd-dev/watchd/internal/js/webapi/clone"
	"github.com/watchd-dev/watchd/internal/js/webapi/compression"
	"github.com/watchd-dev/watchd/internal/js/webapi/console"
	"github.com/watchd-dev/watchd/internal/js/webapi/crypto"
	"github.com/watchd-dev/watchd/internal/js/webapi/domexception"
	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
	"github.com/watchd-dev/watchd/internal/js/webapi/environment"
	"github.com/watchd-dev/watchd/internal/js/webapi/events"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
	"github.com/watchd-dev/watchd/internal/js/webapi/formdata"
	"github.com/watchd-dev/watchd/internal/js/webapi/language"
	"github.com/watchd-dev/watchd/internal/js/webapi/performance"
	"github.com/watchd-dev/watchd/internal/js/webapi/streams"
	"github.com/watchd-dev/watchd/internal/js/webapi/timers"
	"github.com/watchd-dev/watchd/internal/js/webapi/url"
	"github.com/watchd-dev/watchd/internal/js/webapi/urlpattern"
)

// catalog is made once, so that all realms share the compiled scripts.
var catalog = sync.OnceValue(func() *webapi.Catalog {
	return webapi.NewCatalog(
		asynchooks.API(),
		blob.API(),
		channel.API(),
		clone.API(),
		compression.API(),
		console.API(),
		crypto.API(),
		domexception.API(),
		encoding.API(),
		environment.API(),
		events.API(),
		fetch.API(),
		formdata.API(),
		language.API(),
		performance.API(),
		streams.API(),
		timers.API(),
		url.API(),
		urlpattern.API(),
	)
})

// Install defines the globals. Each API is loaded when it is first used.
// Only a job may call Install, and only once for a runtime.
func Install(loop *eventloop.Loop, rt *sobek.Runtime, opts webapi.Options) *webapi.Realm {
	realm := webapi.NewRealm(loop, rt, opts, catalog())
	webapi.Define(rt.GlobalObject(), "self", rt.GlobalObject())
	language.Install(realm)
	loop.OnUnhandled(func(promise, reason sobek.Value) bool {
		return realm.Announce("unhandledrejection", reason, promise)
	})
	return realm
}

// Warm loads the APIs that most requests need, ahead of their first use. Only a job may call it.
func Warm(realm *webapi.Realm) error {
	thrown := realm.Runtime.Try(func() {
		for _, name := range []string{"fetch", "url", "encoding"} {
			realm.Load(name)
		}
	})
	if thrown != nil {
		return jserror.From(realm.Runtime, thrown)
	}
	return nil
}
