package patch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A Link describes how the linker made an executable.
type Link struct {
	// Executable must have its symbol table, and must stay open until the [Base] is closed.
	Executable *os.File
	// Archives has those of all packages, by import path. Editable says which of them may change.
	Archives map[string]string
	Editable map[string]bool
	// GoVersion and GOROOT are as `go env` prints them.
	GoVersion, GOROOT string
	// FinalGOROOT is what the linker wrote for $GOROOT in file names. It is empty with -trimpath.
	FinalGOROOT string
	// Stamped lists the variables that the linker's -X flags set.
	Stamped []string
}

// A Base is a linked executable, with all that is needed to patch it. It is not safe for concurrent use.
type Base struct {
	link    Link
	release release
	file    *executable
	program *program

	addresses   []uint32 // by symbol number; 0 if the symbol is left out, or has not been found
	threadLocal []byte   // what the linker wrote for the place of the current goroutine
	// sites has the places to rewrite if a patch brings a symbol: wherever data points to a function that may
	// be replaced, and wherever it was left out.
	sites map[nameKey][]site
	live  *reach
	// users has the packages that refer to a symbol of an editable package other than their own.
	users map[symbol][]string
	// hasItab has the types for which the executable has an itab.
	hasItab map[symbol]bool
}

// A site is a relocation in the base.
type site struct {
	address uint32
	size    uint8
	kind    objfile.RelocKind
	add     int32
}

// NewBase reads the executable and all its archives. Call [Base.Close] when done.
func NewBase(ctx context.Context, link Link) (_ *Base, err error) {
	b := &Base{link: link, program: newProgram(nil), sites: map[nameKey][]site{}, users: map[symbol][]string{}, hasItab: map[symbol]bool{}}
	if err := guarded(func() error { return b.index(ctx) }); err != nil {
		b.Close()
		return nil, err
	}
	for _, u := range b.program.units {
		u.canonical = nil
	}
	maps.DeleteFunc(b.program.duplicates, func(key nameKey, _ []symbol) bool { return !b.program.definitions[key].unit.editable })
	b.program.duplicates = maps.Collect(maps.All(b.program.duplicates)) // a map never shrinks
	b.releaseFiles()
	return b, nil
}

// releaseFiles gives back the memory that reading the files has taken. They can still be read.
func (b *Base) releaseFiles() {
	for _, m := range b.program.mappings {
		m.release()
	}
	b.file.content.release()
}

func (b *Base) index(ctx context.Context) (err error) {
	if b.link.Archives["plugin"] != "" {
		return errors.New("the program can load plugins")
	}
	if b.release, err = findRelease(b.link.GoVersion); err != nil {
		return err
	}
	if b.program.builtins, err = readBuiltins(b.link.GOROOT); err != nil {
		return err
	}
	file, table, err := openExecutable(b.link.Executable, b.release)
	if err != nil {
		return err
	}
	b.file = file
	// Editable packages come last, so that a definition which others have too is not taken from them.
	for _, editable := range []bool{false, true} {
		for _, pkg := range slices.Sorted(maps.Keys(b.link.Archives)) {
			if b.link.Editable[pkg] != editable {
				continue
			}
			if err := errors.Join(ctx.Err(), b.program.add(pkg, b.link.Archives[pkg], editable)); err != nil {
				return err
			}
		}
	}
	if err := b.program.checkImports(); err != nil {
		return err
	}
	for _, u := range b.program.units {
		u.canonical = make([]symbol, u.Symbols())
	}
	found, err := b.locate(ctx, table)
	if err != nil {
		return err
	}
	if err := b.checkInitOrder(); err != nil {
		return err
	}
	b.live = newReach(b.program.symbols, b.release, found.body)
	for _, s := range found.all {
		b.live.add(s)
	}
	b.live.complete()
	for _, s := range b.live.added {
		if s.has(objfile.Itab) {
			typ, _ := s.pointee(itabTypeField)
			b.hasItab[typ] = true
		}
	}
	b.live.added, b.live.body = nil, nil
	b.findUsers()
	return ctx.Err()
}

// findUsers goes through all code, live or not. A package that is not editable and imports none that is
// can only refer to one by name.
func (b *Base) findUsers() {
	for _, u := range b.program.units {
		note := func(s symbol) {
			if s.unit != nil && s.unit.editable && s.unit.pkg != u.pkg && !s.isInitTask() && !slices.Contains(b.users[s], u.pkg) {
				b.users[s] = append(b.users[s], u.pkg)
			}
		}
		for i := u.Definitions(); i < u.Symbols(); i++ {
			note(u.definition(i))
		}
		if !u.editable && !slices.ContainsFunc(u.importedUnits(), func(in *unit) bool { return in != nil && in.editable }) {
			continue
		}
		for i := range u.Definitions() {
			if u.Kind(i) == objfile.Other {
				continue
			}
			for r := range u.Relocs(i) {
				note(u.resolve(r.Target))
			}
		}
	}
}

// addressOf returns 0 for a symbol that is not known to be in the executable.
func (b *Base) addressOf(s symbol) uint64 {
	if s.unit.program != b.program {
		return 0
	}
	return uint64(b.addresses[s.number()])
}

// Patch writes an executable that behaves as if it had been linked with other archives for some packages.
// Those must have been compiled against each other and the rest, as the linker would demand.
// An error says why that needs the linker.
func (b *Base) Patch(archives map[string]string, output string) error {
	compiled := newProgram(b.program)
	defer compiled.close()
	defer b.releaseFiles()
	return guarded(func() error {
		for _, pkg := range slices.Sorted(maps.Keys(archives)) {
			if !b.link.Editable[pkg] || b.link.Archives[pkg] == "" {
				return fmt.Errorf("%s is not an editable package of the program", pkg)
			}
			if err := compiled.add(pkg, archives[pkg], true); err != nil {
				return err
			}
		}
		if err := compiled.checkImports(); err != nil {
			return err
		}
		change, err := newChange(b, compiled)
		if err != nil {
			return err
		}
		image, err := newImage(change)
		if err != nil {
			return err
		}
		return withoutForks(func() error { return image.write(output) })
	})
}

// Close frees the base's memory. It may be called again.
func (b *Base) Close() {
	b.program.close()
	if b.file != nil {
		b.file.content.close()
		b.file = nil
	}
}

// guarded turns a panic into an error. One comes from reading past the end of a damaged object file,
// or from a mapped file that somebody has cut short.
func guarded(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if problem := recover(); problem != nil {
			err = fmt.Errorf("an object file is not as expected: %v", problem)
		}
	}()
	return work()
}
