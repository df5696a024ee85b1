// Package channel provides MessageChannel and MessagePort.
package channel

import (
	"embed"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "channel",
		Globals: []string{"MessageChannel", "MessagePort"},
		Script:  webapi.NewScript("channel", sources),
	}
}
