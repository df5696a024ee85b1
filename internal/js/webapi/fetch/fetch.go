// Package fetch provides Headers, Request, Response and fetch, and carries them
// to and from net/http in both directions: [Serve] lets a script answer a
// request, and fetch lets it make one.
package fetch

import (
	"embed"
	"maps"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
	"github.com/watchd-dev/watchd/internal/js/webapi/url"
)

// MaxBuffered is the size of the largest body that text, json, arrayBuffer,
// bytes, blob and formData read. A streamed body has no limit.
const MaxBuffered = 256 << 20

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "fetch",
		Globals: []string{"Headers", "Request", "Response", "fetch"},
		Host:    host,
		Script:  webapi.NewScript("fetch", sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	members := webapi.Members{
		"maxBuffered": MaxBuffered,
		"tooLarge":    errTooLarge.Error(),
		"encode":      func(text string) sobek.ArrayBuffer { return rt.NewArrayBuffer([]byte(text)) },
		"decode":      encoding.UTF8,
		"isToken":     isToken,
		"resolve": func(input, base string) sobek.Value {
			u := url.Parse(input, url.Parse(base, nil))
			if u == nil {
				return sobek.Null()
			}
			return rt.NewArray(u.Href(false), url.Origin(u), u.Username()+u.Password() != "")
		},
		"onGone": func(c, abort sobek.Value) bool { return webapi.Unwrap[*client](c).onGone(abort) },
	}
	maps.Copy(members, headerFunctions(realm))
	maps.Copy(members, sourceFunctions(realm))
	maps.Copy(members, sendFunctions(realm))
	return members
}
