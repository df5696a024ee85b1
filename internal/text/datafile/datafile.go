// Package datafile decodes the JSON, JSONC and TOML files in which other tools keep their settings.
package datafile

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/jsonc"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// Read decodes the named file in dir into each of the targets, and reports whether
// the file exists. An error is a report.Diagnostics with the line, and quotes no value.
func Read(dir, name string, targets ...any) (found bool, err error) {
	text, err := textfile.Read(filepath.Join(dir, name))
	line := 0
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
	case filepath.Ext(name) == ".toml":
		for _, target := range targets {
			err = cmp.Or(err, toml.Unmarshal([]byte(text), target))
		}
		if e, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ = e.Position()
		}
	default:
		err = jsonc.Unmarshal(text, targets...)
		line = jsonc.Line(err)
	}
	if err != nil {
		return true, report.Diagnostics{{File: filepath.ToSlash(name), Line: line, Column: min(line, 1), Message: strings.TrimPrefix(err.Error(), "toml: ")}}
	}
	return true, nil
}
