package tooloutput

import (
	"cmp"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
)

// maxSourceLine keeps a minified file's one line out of a diagnostic.
const maxSourceLine = 500

// ESBuild converts the messages of a build that ran in the project.
func ESBuild(messages []api.Message) (all report.Diagnostics) {
	for _, m := range messages {
		f := report.Diagnostic{Message: m.Text}
		if at := m.Location; at != nil {
			f.File, f.Line = filepath.ToSlash(at.File), at.Line
			f.Column = utf8.RuneCountInString(at.LineText[:min(at.Column, len(at.LineText))]) + 1
			if len(at.LineText) <= maxSourceLine {
				f.Source = at.LineText
			}
		}
		for _, note := range m.Notes {
			if note.Location == nil && !strings.Contains(note.Text, "as external") { // advice for esbuild's own users
				f.Detail = cmp.Or(f.Detail, note.Text)
			}
		}
		all = append(all, f)
	}
	return all
}
