// Package report holds the plain data that watchd's parts hand to each other:
// diagnostics, the inputs of a build, events and the status.
//
// It imports nothing else of watchd, so any package can name these types. The public
// packages offer them as aliases, which makes their fields and methods part of the
// exported API.
package report

import (
	"fmt"
	"strings"
)

// A Diagnostic is one error, with its place if it has one.
type Diagnostic struct {
	File    string `json:"file"`   // slash-separated, relative to the project
	Line    int    `json:"line"`   // from 1
	Column  int    `json:"column"` // from 1, in characters
	Message string `json:"message"`
	// Source is the text of that line.
	Source string `json:"source,omitempty"`
	// Detail is whatever else helps: a hint, a stack, or a tool's output.
	Detail string `json:"detail,omitempty"`
}

// String returns the place and the message.
func (d Diagnostic) String() string {
	switch {
	case d.File == "":
		return d.Message
	case d.Line == 0:
		return d.File + ": " + d.Message
	}
	return fmt.Sprintf("%s:%d:%d: %s", d.File, d.Line, d.Column, d.Message)
}

// Diagnostics is the error of a failed compile. It is never empty.
type Diagnostics []Diagnostic

// Error returns one line for each diagnostic.
func (ds Diagnostics) Error() string {
	lines := make([]string, len(ds))
	for i, d := range ds {
		lines[i] = d.String()
	}
	return strings.Join(lines, "\n")
}
