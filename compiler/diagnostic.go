// Package compiler turns source into a program, or into diagnostics that say
// where and why it cannot.
//
// [Script] compiles JavaScript and TypeScript for contexts that run in process.
// It keeps what it has compiled, so that an edit costs one transform. [Go] builds
// a Go program. Both say which files they depend on, and whether a change matters.
package compiler

import "github.com/watchd-dev/watchd/internal/report"

// A Diagnostic is one error. It has a Message, and may have a place: File, slash-separated
// and relative to the project, with Line and Column from 1. Source is the text of that
// line, and Detail is whatever else helps: a hint, a stack, or a tool's output.
type Diagnostic = report.Diagnostic

// Diagnostics is the error of a failed compile: a slice of [Diagnostic] that is never empty.
type Diagnostics = report.Diagnostics

// Inputs are the absolute paths that the last compile read, or looked for and did not find:
// Files, Dirs (the files directly inside) and Trees (everything below).
type Inputs = report.Inputs
