// Package console provides the console global, which prints values much as Node does.
package console

import (
	"embed"
	"io"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: "console", Globals: []string{"console"}, Host: host, Script: webapi.NewScript("console", sources)}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	return webapi.Members{
		"write": func(isError bool, text string) {
			w := realm.Options.Stdout
			if isError {
				w = realm.Options.Stderr
			}
			if w != nil {
				_, _ = io.WriteString(w, text+"\n") // a script can do nothing about a failed write
			}
		},
		"describeError": func(v sobek.Value) sobek.Value {
			e := jserror.FromValue(rt, v)
			return rt.NewArray(e.Summary(), e.Stack())
		},
		"promiseState": func(v sobek.Value) sobek.Value {
			p := v.Export().(*sobek.Promise)
			if p.State() == sobek.PromiseStatePending {
				return sobek.Null()
			}
			return rt.NewArray(p.State() == sobek.PromiseStateRejected, p.Result())
		},
		"proxyTarget": func(v sobek.Value) *sobek.Object { return v.Export().(sobek.Proxy).Target() },
	}
}
