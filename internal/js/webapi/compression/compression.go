// Package compression provides CompressionStream and DecompressionStream.
package compression

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"context"
	"embed"
	"io"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "compression",
		Globals: []string{"CompressionStream", "DecompressionStream"},
		Host:    host,
		Script:  webapi.NewScript("compression", sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	return webapi.Members{
		"newCompressor":   func(format string) sobek.Value { return realm.Wrap(newCompressor(format)) },
		"newDecompressor": func(format string) sobek.Value { return realm.Wrap(newDecompressor(realm.Loop, format)) },
		"compress": func(handle sobek.Value, data []byte, last bool) *sobek.Promise {
			c, data := webapi.Unwrap[*compressor](handle), bytes.Clone(data)
			return realm.Async(func(ctx context.Context) (any, error) { return c.compress(ctx, data, last) })
		},
		"decompress": func(handle sobek.Value, data []byte, last bool) *sobek.Promise {
			d, data := webapi.Unwrap[*decompressor](handle), bytes.Clone(data)
			return realm.Async(func(context.Context) (any, error) { return d.decompress(data, last) })
		},
		"stop": func(handle sobek.Value) { webapi.Unwrap[*decompressor](handle).stop() },
	}
}

const chunkSize = 64 << 10

type compressor struct {
	writer io.WriteCloser
	output bytes.Buffer
}

func newCompressor(format string) *compressor {
	c := &compressor{}
	switch format {
	case "gzip":
		c.writer = gzip.NewWriter(&c.output)
	case "deflate":
		c.writer = zlib.NewWriter(&c.output)
	default:
		c.writer, _ = flate.NewWriter(&c.output, flate.DefaultCompression) // only a bad level fails
	}
	return c
}

// compress returns the output so far. Writes go to memory, and cannot fail.
func (c *compressor) compress(ctx context.Context, data []byte, last bool) ([]byte, error) {
	for len(data) > 0 && ctx.Err() == nil {
		n, _ := c.writer.Write(data[:min(len(data), chunkSize)])
		data = data[n:]
	}
	if last {
		_ = c.writer.Close()
	}
	defer c.output.Reset()
	return bytes.Clone(c.output.Bytes()), ctx.Err()
}
