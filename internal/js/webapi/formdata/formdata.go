// Package formdata provides FormData, and its two encodings as a body.
package formdata

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: "formdata", Globals: []string{"FormData"}, Host: host, Script: webapi.NewScript("formdata", sources)}
}

func host(realm *webapi.Realm) webapi.Members {
	return webapi.Members{
		"decode":      encoding.UTF8,
		"newBoundary": func() string { return "----watchd" + rand.Text() },
		"parseMultipart": func(body []byte, contentType string) sobek.Value {
			parts, err := parseMultipart(realm.Runtime, body, contentType)
			if err != nil {
				panic(realm.Error(fmt.Errorf("the body is not valid multipart/form-data: %w", err)))
			}
			return realm.Runtime.NewArray(parts...)
		},
	}
}

// parseMultipart returns the Parts of index.ts.
func parseMultipart(rt *sobek.Runtime, body []byte, contentType string) (parts []any, err error) {
	_, params, err := mime.ParseMediaType(contentType)
	if err != nil {
		return nil, err
	}
	unescape := strings.NewReplacer("%22", `"`, "%0D", "\r", "%0A", "\n").Replace
	reader := multipart.NewReader(bytes.NewReader(body), params["boundary"])
	for {
		part, err := reader.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			return parts, nil
		} else if err != nil {
			return nil, err
		}
		content, err := io.ReadAll(part)
		if err != nil {
			return nil, err
		}
		// Part.FileName would drop directories, and hide the empty name of an unused file input.
		_, disposition, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
		name, named := disposition["name"]
		if !named {
			return nil, errors.New("a part has no name")
		}
		if filename, isFile := disposition["filename"]; isFile {
			mediaType := cmp.Or(part.Header.Get("Content-Type"), "text/plain")
			parts = append(parts, rt.NewArray(unescape(name), rt.NewArrayBuffer(content), unescape(filename), mediaType))
		} else {
			parts = append(parts, rt.NewArray(unescape(name), encoding.UTF8(content)))
		}
	}
}
