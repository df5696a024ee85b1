// Package domexception provides DOMException.
package domexception

import (
	"embed"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "domexception",
		Globals: []string{"DOMException"},
		Script:  webapi.NewScript("domexception", sources),
	}
}
