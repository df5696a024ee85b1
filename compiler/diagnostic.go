// Package compiler turns source into a program, or into diagnostics that say
// where and why it cannot.
//
// [Script] compiles JavaScript and TypeScript for contexts that run in process.
// It keeps what it has compiled, so that an edit costs one transform. [Go] builds
// a Go program. Both say which files they depend on, and whether a change matters.
package compiler

import (
	"fmt"
	"strings"

	"github.com/watchd-dev/watchd/internal/tooloutput"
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

// String is the place and the message.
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

func (ds Diagnostics) Error() string {
	lines := make([]string, len(ds))
	for i, d := range ds {
		lines[i] = d.String()
	}
	return strings.Join(lines, "\n")
}

func diagnose(findings []tooloutput.Finding) Diagnostics {
	all := make(Diagnostics, len(findings))
	for i, f := range findings {
		all[i] = Diagnostic(f)
	}
	return all
}

// Inputs are the absolute paths that the last compile read, or looked for in vain.
type Inputs struct {
	Files []string
	Dirs  []string // the files directly inside
	Trees []string // everything below
}
