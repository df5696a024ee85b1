package patch

import (
	"fmt"
	"iter"
	"net/url"
	"os"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A program is a set of object files that refer to each other. That of a patch has only the packages that
// were compiled again, and finds the rest in the base's.
type program struct {
	base     *program // nil in the base's own
	units    []*unit
	packages map[string]*unit // the file of each package that the compiler wrote
	builtins []nameKey
	symbols  uint32 // the next free symbol number

	// definitions has the one that counts for each name, and duplicates the others.
	definitions map[nameKey]symbol
	duplicates  map[nameKey][]symbol
	mappings    []mapping
}

// A unit is an object file in a program.
type unit struct {
	*objfile.File
	program     *program
	pkg         string
	editable    bool
	firstNumber uint32
	imports     []*unit  // by their place in the file's list of packages; filled on first use
	canonical   []symbol // remembers the results of definition; nil unless the base is being indexed
}

func newProgram(base *program) *program {
	p := &program{base: base, packages: map[string]*unit{}, definitions: map[nameKey]symbol{}, duplicates: map[nameKey][]symbol{}}
	if base != nil {
		p.builtins, p.symbols = base.builtins, base.symbols
	}
	return p
}

// add reads a package's archive.
func (p *program) add(pkg, archive string, editable bool) error {
	f, err := os.Open(archive)
	if err != nil {
		return err
	}
	defer f.Close()
	content, err := mapFile(f)
	if err != nil {
		return err
	}
	p.mappings = append(p.mappings, content)
	members, err := objfile.Members(content)
	if err != nil {
		return fmt.Errorf("read %s: %w", archive, err)
	}
	if p.base != nil && len(members) > 2 { // the export data and the compiler's object file
		return fmt.Errorf("%s has C or assembly code", pkg)
	}
	for _, member := range members {
		file := objfile.Parse(member)
		if file == nil {
			continue
		}
		u := &unit{File: file, program: p, pkg: pkg, editable: editable, firstNumber: p.symbols}
		p.symbols += file.Symbols()
		p.units = append(p.units, u)
		if member.Name == "_go_.o" {
			p.packages[pkg] = u
		}
		for s := range u.namedDefinitions() {
			p.define(s)
		}
	}
	if p.packages[pkg] == nil {
		return fmt.Errorf("the archive of %s has no object file in a known format", pkg)
	}
	return nil
}

func (u *unit) namedDefinitions() iter.Seq[symbol] {
	return func(yield func(symbol) bool) {
		for i := range u.Definitions() {
			if s := (symbol{u, i}); s.kind() != objfile.Other && s.isNamed() && !yield(s) {
				return
			}
		}
	}
}

func (p *program) define(s symbol) {
	key := s.key()
	other, taken := p.definitions[key]
	if !taken || outranks(s, other) {
		p.definitions[key], s = s, other
	}
	if taken {
		p.duplicates[key] = append(p.duplicates[key], s)
	}
}

// outranks reports whether the linker takes a definition in place of an earlier one with the same name.
func outranks(s, earlier symbol) bool {
	if s.has(objfile.Duplicable) != earlier.has(objfile.Duplicable) {
		return earlier.has(objfile.Duplicable)
	}
	// A variable may be declared in one place, and get its content from assembly or through go:linkname.
	if hasContent := len(s.data()) > 0; !s.has(objfile.Duplicable) && hasContent != (len(earlier.data()) > 0) {
		return hasContent
	}
	return s.size() > earlier.size()
}

// lookUp returns the definition of a name, or none.
func (p *program) lookUp(key nameKey) symbol {
	if s, ok := p.definitions[key]; ok || p.base == nil {
		return s
	}
	return p.base.lookUp(key)
}

func (p *program) unitOf(pkg string) *unit {
	if u := p.packages[pkg]; u != nil || p.base == nil {
		return u
	}
	return p.base.unitOf(pkg)
}

// resolve returns the symbol that a reference in the file means.
func (u *unit) resolve(ref objfile.Ref) symbol {
	switch scope, index, pkg := u.Find(ref); scope {
	case objfile.Local, objfile.ByName:
		return u.definition(index)
	case objfile.Builtin:
		return u.program.lookUp(u.program.builtins[index])
	case objfile.Imported:
		if imported := u.importedUnits()[pkg]; imported != nil {
			return imported.definition(index)
		}
	case objfile.Nowhere:
	}
	return symbol{}
}

func (u *unit) importedUnits() []*unit {
	if u.imports == nil {
		for _, escaped := range u.Packages() {
			pkg, _ := url.PathUnescape(escaped) // as in the names of symbols: "gopkg.in/yaml%2ev3"
			u.imports = append(u.imports, u.program.unitOf(pkg))
		}
	}
	return u.imports
}

// checkImports makes sure that every reference to another package can be followed.
func (p *program) checkImports() error {
	for _, u := range p.units {
		for i, imported := range u.importedUnits() {
			if i > 0 && imported == nil {
				return fmt.Errorf("%s refers to %s, which is not in the program", u.pkg, u.Packages()[i])
			}
		}
	}
	return nil
}

// definition returns the symbol that counts for one of the file's own. That is the symbol itself unless
// its name is defined elsewhere.
func (u *unit) definition(index uint32) symbol {
	if u.canonical != nil && u.canonical[index].unit != nil {
		return u.canonical[index]
	}
	s := symbol{u, index}
	if s.isNamed() {
		if found := u.program.lookUp(s.key()); found.unit != nil {
			s = found
		}
	}
	if u.canonical != nil {
		u.canonical[index] = s
	}
	return s
}

func (p *program) close() {
	for _, m := range p.mappings {
		m.close()
	}
	p.mappings = nil
}
