// Package problem turns any error into the form that the terminal, the status
// and the page show.
package problem

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/gobuild/templgen"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/textfile"
	"github.com/watchd-dev/watchd/loadctx"
)

const (
	// maxErrors is how many errors of one build are shown.
	maxErrors = 50
	// frameContext is how many lines a frame has on each side of the error.
	frameContext = 2
	// maxLine is the longest line that a frame shows. It keeps minified code out.
	maxLine = 300
)

// Describe lists the errors that err consists of. Unless dir is empty, it adds code frames from the files in
// dir.
func Describe(dir string, err error) []report.Error {
	var all []report.Error
	if diagnostics, ok := errors.AsType[report.Diagnostics](err); ok {
		for _, d := range diagnostics[:min(len(diagnostics), maxErrors)] {
			all = append(all, report.Error{File: d.File, Line: d.Line, Column: d.Column, Message: d.Message, Detail: d.Detail})
		}
	} else if e, ok := errors.AsType[*loadctx.ScriptError](err); ok {
		all = []report.Error{{File: e.File, Line: e.Line, Column: e.Column, Message: e.Summary(), Detail: e.Stack}}
	} else {
		all = []report.Error{{Message: err.Error()}}
	}
	for i := range all {
		pointAtTempl(dir, &all[i])
		addFrame(dir, &all[i])
	}
	return all
}

// pointAtTempl moves an error in templ's generated code to the file that the user edits.
func pointAtTempl(dir string, e *report.Error) {
	if dir == "" || !templgen.IsGenerated(e.File) {
		return
	}
	if line, column, ok := templgen.Place(filepath.Join(dir, e.File), e.Line, e.Column); ok {
		e.File, e.Line, e.Column = templgen.SourceOf(e.File), line, column
	}
}

// mayHoldSecrets reports whether a file is private or holds settings, so that its lines must not be shown.
func mayHoldSecrets(file string) bool {
	name := filepath.Base(file)
	return fileserver.IsPrivate(name) || filepath.Ext(name) == ".toml" || strings.HasPrefix(name, "wrangler.")
}

func addFrame(dir string, e *report.Error) {
	if dir == "" || e.Line == 0 || mayHoldSecrets(e.File) || filepath.Ext(e.File) == "" {
		return
	}
	text, _ := textfile.Read(filepath.Join(dir, e.File))
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	first, last := max(1, e.Line-frameContext), min(len(lines), e.Line+frameContext)
	if text == "" || first > last || e.Line <= last && len(lines[e.Line-1]) > maxLine {
		return
	}
	e.FrameLine = first
	for _, line := range lines[first-1 : last] {
		e.Frame = append(e.Frame, strings.ToValidUTF8(line[:min(len(line), maxLine)], ""))
	}
}
