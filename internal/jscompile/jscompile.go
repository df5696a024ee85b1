// Package jscompile compiles JavaScript and TypeScript one file at a time: a [Script]
// for the script engine, and a [Node] for Node.js. Package compiler publishes the first.
package jscompile

import (
	"fmt"

	"github.com/watchd-dev/watchd/internal/tooloutput"
)

// A Diagnostic is one error.
type Diagnostic = tooloutput.Finding

// Diagnostics is the error of a failed compile. It is never empty.
type Diagnostics []Diagnostic

// Error is the first one, with its place.
func (ds Diagnostics) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", ds[0].File, ds[0].Line, ds[0].Column, ds[0].Message)
}

// Inputs converts to compiler.Inputs.
type Inputs struct{ Files, Dirs, Trees []string }
