package patch

import (
	"crypto/sha256"
	"iter"
	"strings"
	"unsafe"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A nameKey stands for a name and an ABI. It is a hash, so that an index holds no names, and
// long enough that no two names share one.
type nameKey [12]byte

func keyOf(name string, abi uint16) nameKey {
	sum := sha256.Sum256(unsafe.Slice(unsafe.StringData(name), len(name)))
	sum[0] ^= byte(abi)
	return nameKey(sum[:])
}

// A symbol is an entry of an object file. The zero value stands for none.
type symbol struct {
	unit  *unit
	index uint32
}

func (s symbol) name() string                    { return s.unit.Name(s.index) }
func (s symbol) key() nameKey                    { return keyOf(s.name(), s.unit.ABI(s.index)) }
func (s symbol) kind() objfile.Kind              { return s.unit.Kind(s.index) }
func (s symbol) has(f objfile.Flags) bool        { return s.unit.Flags(s.index)&f != 0 }
func (s symbol) size() uint64                    { return uint64(s.unit.Size(s.index)) }
func (s symbol) data() []byte                    { return s.unit.Data(s.index) }
func (s symbol) relocs() iter.Seq[objfile.Reloc] { return s.unit.Relocs(s.index) }

// number is unique among the symbols of a base and a patch.
func (s symbol) number() uint32 { return s.unit.firstNumber + s.index }

// isDefined is false for none, and for what only the linker or C code defines.
func (s symbol) isDefined() bool { return s.unit != nil && s.index < s.unit.Definitions() }

// isNamed reports whether the name says which symbol this is, in every file and every version of a package.
// The linker knows an itab by its content, which comes to the same.
func (s symbol) isNamed() bool {
	return s.unit.ABI(s.index) != objfile.StaticABI && s.name() != "" && (!s.unit.IsHashed(s.index) || s.has(objfile.Itab))
}

// isUnique reports whether a program must have the symbol only once. Of any other, such as a
// string or a jump table, a patch takes a copy of its own.
func (s symbol) isUnique() bool {
	if s.isNamed() {
		return true
	}
	return s.kind() != objfile.ReadOnly && !s.unit.IsHashed(s.index)
}

func (s symbol) isInitTask() bool { return strings.HasSuffix(s.name(), "..inittask") }

func (s symbol) target(r objfile.Reloc) symbol { return s.unit.resolve(r.Target) }

// pointee returns what the relocation at an offset refers to, and how far into it. It returns none if there is no relocation.
func (s symbol) pointee(offset uint64) (symbol, uint64) {
	for r := range s.relocs() {
		if uint64(r.Offset) == offset && r.Size > 0 {
			return s.target(r), uint64(r.Add)
		}
	}
	return symbol{}, 0
}

// allAux lists the auxiliary symbols of a kind, with none for a gap.
func (s symbol) allAux(kind objfile.AuxKind) (all []symbol) {
	for ref := range s.unit.Aux(s.index, kind) {
		all = append(all, s.unit.resolve(ref))
	}
	return all
}

// aux returns the auxiliary symbol of a kind, or none.
func (s symbol) aux(kind objfile.AuxKind) symbol {
	for ref := range s.unit.Aux(s.index, kind) {
		return s.unit.resolve(ref)
	}
	return symbol{}
}

// isOptional reports whether the linker leaves a relocation's target out unless something else needs it.
func isOptional(r objfile.Reloc) bool { return r.Weak || r.Kind == objfile.MethodOffset }
