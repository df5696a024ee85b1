// Package blob provides Blob and File, which are always in memory.
package blob

import (
	"embed"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: "blob", Globals: []string{"Blob", "File"}, Host: host, Script: webapi.NewScript("blob", sources)}
}

func host(realm *webapi.Realm) webapi.Members {
	return webapi.Members{
		"encode": func(text string) sobek.ArrayBuffer { return realm.Runtime.NewArrayBuffer([]byte(text)) },
		"decode": encoding.UTF8,
	}
}
