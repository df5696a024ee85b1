// Package report holds the plain data that watchd's parts hand to each other:
// diagnostics, the inputs of a build, events and the status.
//
// It imports nothing else of watchd, so any package can name these types. The public
// packages offer them as aliases, which makes their fields and methods part of the
// exported API.
package report

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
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

// Error returns one line for each diagnostic. One that has no place is followed by its detail, since
// only the tool's output says why it failed.
func (ds Diagnostics) Error() string {
	lines := make([]string, len(ds))
	for i, d := range ds {
		lines[i] = d.String()
		if d.File == "" && d.Detail != "" {
			lines[i] += "\n" + d.Detail
		}
	}
	return strings.Join(lines, "\n")
}

// Rebase returns err with its diagnostics, which name files relative to one directory, naming them relative to another.
func Rebase(err error, from, to string) error {
	all, ok := errors.AsType[Diagnostics](err)
	if !ok || from == to {
		return err
	}
	all = slices.Clone(all)
	for i := range all {
		all[i].File = RebaseName(all[i].File, from, to)
	}
	return all
}

// RebaseName is [Rebase] for one slash-separated file name, which may be empty.
func RebaseName(name, from, to string) string {
	if name == "" || from == to {
		return name
	}
	rel, err := filepath.Rel(to, filepath.Join(from, name))
	if err != nil {
		return name
	}
	return filepath.ToSlash(rel)
}
