package tooloutput

import (
	"cmp"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
)

// maxSourceLine is the longest source line that a diagnostic quotes. It keeps minified code out.
const maxSourceLine = 500

// ESBuild converts the messages of a build that ran in the project.
func ESBuild(messages []api.Message) (all report.Diagnostics) {
	for _, m := range messages {
		d := report.Diagnostic{Message: m.Text}
		if at := m.Location; at != nil {
			d.File, d.Line = filepath.ToSlash(at.File), at.Line
			d.Column = utf8.RuneCountInString(at.LineText[:min(at.Column, len(at.LineText))]) + 1
			if len(at.LineText) <= maxSourceLine {
				d.Source = at.LineText
			}
		}
		for _, note := range m.Notes {
			if note.Location == nil && !strings.Contains(note.Text, "as external") { // that advice is about esbuild's own options
				d.Detail = cmp.Or(d.Detail, note.Text)
			}
		}
		all = append(all, d)
	}
	return all
}
