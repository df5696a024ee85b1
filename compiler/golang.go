package compiler

import (
	"context"

	"github.com/watchd-dev/watchd/internal/gobuild"
)

// GoOptions say what a [Go] builds.
type GoOptions struct {
	// Dir is where the go command runs. Diagnostics name files relative to it.
	Dir string
	// Package is the main package, or one of its files. The default is ".".
	Package string
	// Flags are further flags of go build, each in the form -name=value or -name.
	Flags []string
	// Debug keeps the debug information and turns optimisation off, for a debugger.
	// Stack traces have file and line either way.
	Debug bool
}

// A Go builds one Go program, again and again, with the go command on PATH.
// It is not safe for concurrent use.
type Go struct{ builder *gobuild.Builder }

// NewGo returns a builder that has not read anything yet.
func NewGo(opts GoOptions) *Go {
	return &Go{builder: gobuild.New(gobuild.Options{Dir: opts.Dir, Package: opts.Package, Flags: opts.Flags, Debug: opts.Debug})}
}

// Inputs returns what the build depends on: the packages outside the module cache, the files
// that they embed, and the module files.
func (g *Go) Inputs() Inputs { return g.builder.Inputs() }

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next build may have another result.
func (g *Go) Changed(path string) bool { return g.builder.Changed(path) }

// Compile writes the executable to output, and keeps the build's temporary files in the same
// directory. The executable is always the linker's own. The error is [Diagnostics], or the error of ctx.
func (g *Go) Compile(ctx context.Context, output string) error {
	_, err := g.builder.Build(ctx, output)
	return err
}

// Prepare speeds up later compiles in which only the bodies of Go files, or embedded files, have changed: those
// call the compiler and the linker without the go command. It finds out the commands in the
// background, and is cheap to call after each compile.
//
// It calls newDir when it needs an empty directory. Call [Go.Close] when done.
func (g *Go) Prepare(newDir func() (string, error)) { g.builder.Prepare(newDir) }

// Close stops the background work of [Go.Prepare], and removes its files. The builder can
// still be used.
func (g *Go) Close() { g.builder.Close() }
