package compiler

import (
	"context"

	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/js/esm"
)

// ScriptOptions say what a [Script] compiles:
//
//   - Dir is the project. Diagnostics and stack traces name files relative to it.
//   - FS, if set, is read in place of the disk, and has no npm packages.
//   - Entry is the first module, relative to Dir or in FS.
//   - Confine refuses imports of files outside Dir, apart from npm packages.
//   - External is asked about each specifier that is not a path, with the name of the
//     importing file. If it returns true, the context has to supply the module.
//   - Cache, if set, shares modules with other compiles.
type ScriptOptions = compile.ScriptOptions

// A Script compiles one JavaScript or TypeScript program, again and again.
//
// Each of the project's files is transformed by itself, and only again after
// [Script.Changed] has named it. npm packages are bundled together, once.
// It is not safe for concurrent use.
type Script struct{ inner *compile.Script }

// NewScript returns a compiler that has not read anything yet.
func NewScript(opts ScriptOptions) *Script { return &Script{compile.NewScript(opts)} }

// Inputs returns what the last compile depended on, whether or not it succeeded.
func (s *Script) Inputs() Inputs { return s.inner.Inputs() }

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next compile may have another result.
func (s *Script) Changed(path string) bool { return s.inner.Changed(path) }

// Compile returns the program as it is now. The error is [Diagnostics], a
// [*NeedsNodeError], or that of ctx.
func (s *Script) Compile(ctx context.Context) (*Program, error) {
	program, err := s.inner.Compile(ctx)
	return (*Program)(program), err
}

// A NeedsNodeError says that a program imports what only Node.js has: a built-in
// module, a native add-on or WebAssembly. It wraps all diagnostics of the compile.
//
// Its Specifier is the first such import, and Import is the [Diagnostic] that gives its position.
type NeedsNodeError = compile.NeedsNodeError

// A Program is an entry module with everything that it imports, compiled. It is
// immutable, and any number of contexts can load it at once.
type Program esm.Program

// Exports lists the entry module's exports, sorted, without running anything.
// What it passes on with `export *` from a CommonJS or external module is missing.
func (p *Program) Exports() []string { return (*esm.Program)(p).Exports() }

// Packages returns the part of p that runs before any of the project's own code: the npm
// packages that it imports first. A context can load that part ahead of time. It can then load
// any program whose Packages is [Program.Equal] to it, with the same result as in a new
// context. That later load is also faster for each module that the program still has in common
// with p.
func (p *Program) Packages() *Program { return (*Program)((*esm.Program)(p).Packages()) }

// Equal reports whether both programs consist of the same code.
func (p *Program) Equal(q *Program) bool { return (*esm.Program)(p).Equal((*esm.Program)(q)) }

// A Cache lets compiles share modules that have the same name and content. It
// keeps none alive: a module is freed with the last program that has it.
// The zero value is ready for concurrent use.
type Cache = compile.Cache
