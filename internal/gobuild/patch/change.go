package patch

import (
	"fmt"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A change is what becomes of the symbols of the packages that were compiled again.
type change struct {
	base     *Base
	compiled *program
	// successors has the definitions that count in place of the base's, or that are new. A type that
	// is in the executable already is among them only if it has changed.
	successors map[nameKey]symbol
	// redirected has the old address of each function that is replaced, and inPlace the address of each
	// piece of data that is overwritten.
	redirected, inPlace map[symbol]uint64
	// removed has the base's definitions that no package has any more.
	removed   map[symbol]bool
	amended   map[symbol]bool // the base's types that are overwritten
	initTasks []symbol        // nil if the base's list still holds
	live      *reach
}

func newChange(base *Base, compiled *program) (*change, error) {
	c := &change{
		base: base, compiled: compiled, successors: map[nameKey]symbol{},
		redirected: map[symbol]uint64{}, inPlace: map[symbol]uint64{}, removed: map[symbol]bool{}, amended: map[symbol]bool{},
	}
	c.live = base.live.resume(compiled.symbols, c.current)
	for _, u := range compiled.units {
		for s := range u.namedDefinitions() {
			if key := s.key(); compiled.definitions[key] == s {
				if err := c.succeed(key, s); err != nil {
					return nil, err
				}
			}
		}
		if err := c.findRemoved(base.program.packages[u.pkg]); err != nil {
			return nil, err
		}
	}
	if len(c.removed)+len(c.amended) > 0 {
		c.live.unused = slices.DeleteFunc(slices.Clone(c.live.unused), func(m method) bool { return c.removed[m.owner] || c.amended[m.owner] })
	}
	if err := c.reorderInit(); err != nil {
		return nil, err
	}
	c.live.complete()
	return c, nil
}

// current returns the definition that counts now for a symbol of the base or of a compiled package.
func (c *change) current(s symbol) symbol {
	if s.unit == nil || !s.isNamed() {
		return s
	}
	key := s.key()
	if successor, ok := c.successors[key]; ok {
		return successor
	} else if old := c.base.program.lookUp(key); old.unit != nil {
		return old
	}
	return s
}

func (c *change) isCompiled(pkg string) bool { return c.compiled.packages[pkg] != nil }

// succeed decides how a definition takes the place of the base's with the same name, if there is one.
func (c *change) succeed(key nameKey, s symbol) error {
	old := c.base.program.lookUp(key)
	switch {
	case slices.Contains(c.base.link.Stamped, s.name()):
		return c.checkStamped(old, s)
	case old.unit == nil:
		c.successors[key] = s
		return nil
	case !c.isCompiled(old.unit.pkg) && !old.has(objfile.Duplicable):
		if s.has(objfile.Duplicable) {
			return nil
		}
		return fmt.Errorf("%s is also defined in %s", s.name(), old.unit.pkg)
	case !c.base.live.has(old):
		c.successors[key] = s
		c.live.marks[s.number()] = c.live.marks[old.number()]
		return nil
	case s.has(objfile.Itab): // it follows from its two types
		return nil
	case s.has(objfile.Type):
		if !sameContent(old, s) {
			return c.amendType(key, old, s)
		}
		return nil
	}
	return c.replace(key, old, s)
}

// replace deals with a function or data that the executable has.
func (c *change) replace(key nameKey, old, s symbol) error {
	address := c.base.addressOf(old)
	switch {
	case address == 0:
		return fmt.Errorf("the place of %s in the executable is not known", s.name())
	case s.kind() == objfile.Code && old.kind() == objfile.Code:
		c.redirected[s] = address
	case c.fits(old, s):
		c.inPlace[s] = address
	default: // it gets a new address, which only the new code knows
		if user := c.uncompiledUser(old); user != "" {
			return fmt.Errorf("%s has to move, and %s uses it", s.name(), user)
		}
	}
	c.successors[key] = s
	c.live.add(s)
	return nil
}

// fits reports whether data can be written over its predecessor. The collector's map of the base stays as
// it is, and a variable that began as zeros has no room in the file.
func (c *change) fits(old, s symbol) bool {
	address := c.base.addressOf(old)
	if s.size() != old.size() || s.kind() != old.kind() || address%uint64(max(1, s.unit.Align(s.index))) != 0 {
		return false
	}
	before, err := pointerWords(old)
	after, afterErr := pointerWords(s)
	return err == nil && afterErr == nil && slices.Equal(before, after) && (isZero(s) || c.base.file.bytesAt(address, s.size()) != nil)
}

func isZero(s symbol) bool {
	for r := range s.relocs() {
		if r.Size > 0 {
			return false
		}
	}
	return !slices.ContainsFunc(s.data(), func(b byte) bool { return b != 0 })
}

// uncompiledUser returns a package that refers to a symbol of the base and has not been compiled again, or "".
func (c *change) uncompiledUser(old symbol) string {
	if !old.unit.editable { // its users are not recorded
		return old.unit.pkg
	}
	for _, pkg := range c.base.users[old] {
		if !c.isCompiled(pkg) {
			return pkg
		}
	}
	return ""
}

// findRemoved goes through what only the old version of a package defines. If another package has a definition
// too, that one takes over, because the old one may refer to things that the edit has renumbered.
func (c *change) findRemoved(before *unit) error {
	for old := range before.namedDefinitions() {
		key := old.key()
		if _, still := c.compiled.definitions[key]; still || c.base.program.definitions[key] != old {
			continue
		}
		others := c.base.program.duplicates[key]
		if i := slices.IndexFunc(others, func(s symbol) bool { return !c.isCompiled(s.unit.pkg) }); i >= 0 {
			if err := c.succeed(key, others[i]); err != nil {
				return err
			}
		} else if user := c.uncompiledUser(old); user != "" {
			return fmt.Errorf("%s is gone, and %s uses it", old.name(), user)
		} else {
			c.removed[old] = true
		}
	}
	return nil
}

// checkStamped lets a variable keep the value that the linker gave it.
func (c *change) checkStamped(old, s symbol) error {
	isString := func(s symbol) bool { return s.isDefined() && s.aux(objfile.VariableType).name() == "type:string" }
	if !isString(old) || !isString(s) {
		return fmt.Errorf("the linker has to set %s", s.name())
	}
	return nil
}

// checkAddable returns an error if a symbol that the executable lacks cannot be added as its object file has it.
func (c *change) checkAddable(s symbol) error {
	isVariable := s.kind() == objfile.Pointers || s.kind() == objfile.PointerFree
	switch {
	case !s.isDefined() || s.kind() == objfile.Other:
		return fmt.Errorf("only the linker can provide %s", s.name())
	case c.removed[s]:
		return fmt.Errorf("%s is used, and no longer defined", s.name())
	case s.isUnique() && c.base.live.has(s):
		return fmt.Errorf("the place of %s in the executable is not known", s.name())
	case isVariable && (strings.HasPrefix(s.name(), "runtime.") || slices.Contains(c.base.link.Stamped, s.name()) || !s.isUnique()):
		return fmt.Errorf("the linker may have to set %s", s.name())
	}
	return nil
}
