// Package streams provides readable, writable and transform streams.
package streams

import (
	"embed"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name: "streams",
		Globals: []string{
			"ReadableStream", "ReadableStreamDefaultReader", "ReadableStreamDefaultController",
			"ReadableStreamBYOBReader", "ReadableStreamBYOBRequest", "ReadableByteStreamController",
			"WritableStream", "WritableStreamDefaultWriter", "WritableStreamDefaultController",
			"TransformStream", "TransformStreamDefaultController",
			"ByteLengthQueuingStrategy", "CountQueuingStrategy",
		},
		Host:   host,
		Script: webapi.NewScript("streams", sources),
	}
}
