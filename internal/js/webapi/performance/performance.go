// Package performance provides the performance global.
package performance

import (
	"embed"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "performance",
		Globals: []string{"performance", "Performance"},
		Host:    host,
		Script:  webapi.NewScript("performance", sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	return webapi.Members{
		"origin": float64(realm.Created.UnixMicro()) / 1e3,
		"now": func(sobek.FunctionCall) sobek.Value {
			return realm.Runtime.ToValue(float64(time.Since(realm.Created)) / float64(time.Millisecond))
		},
	}
}
