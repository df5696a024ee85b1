// Package urlpattern provides URLPattern.
package urlpattern

import (
	"embed"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "urlpattern",
		Globals: []string{"URLPattern"},
		Script:  webapi.NewScript("urlpattern", sources),
	}
}
