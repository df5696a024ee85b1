package patch

import (
	"bytes"
	"context"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A locator finds the addresses of the base's symbols. The symbol table has those of functions and most
// variables. The others, types above all, are read from the places that refer to them.
type locator struct {
	*Base
	all    []symbol          // those that have been found
	bodies map[symbol]symbol // where the linker took another of several definitions than lookUp does
	err    error
}

func (b *Base) locate(ctx context.Context, table []elf.Symbol) (*locator, error) {
	b.addresses = make([]uint32, b.program.symbols)
	l := &locator{Base: b, bodies: map[symbol]symbol{}}
	for _, entry := range table {
		// A function has a suffix if it is for the calling convention of assembly, and there is one for Go's too.
		name, isAssembly := strings.CutSuffix(entry.Name, ".abi0")
		s := b.program.lookUp(keyOf(name, 1))
		if isAssembly || s.unit == nil {
			s = b.program.lookUp(keyOf(name, 0))
		}
		if kind := elf.ST_TYPE(entry.Info); s.unit != nil && entry.Value != 0 && (kind == elf.STT_FUNC || kind == elf.STT_OBJECT) {
			l.found(s, entry.Value)
		}
	}
	for i := 0; i < len(l.all) && l.err == nil; i++ {
		if i%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		l.follow(l.all[i])
	}
	return l, l.err
}

func (l *locator) found(s symbol, address uint64) {
	switch known := l.addressOf(s); {
	case known == 0:
		l.addresses[s.number()] = uint32(address)
		l.all = append(l.all, s)
	case known != address && s.isUnique():
		l.err = fmt.Errorf("the executable has %s at two addresses", s.name())
	}
}

// body returns the definition of a symbol that the linker took.
func (l *locator) body(s symbol) symbol {
	if s.has(objfile.Duplicable) {
		if other, ok := l.bodies[s]; ok {
			return other
		}
	}
	return s
}

// follow finds the symbols that one refers to.
func (l *locator) follow(s symbol) {
	address := l.addressOf(s)
	linked := l.file.bytesAt(address, s.size())
	if linked == nil || slices.Contains(l.link.Stamped, s.name()) {
		return
	}
	if s.kind() == objfile.Code || s.unit.editable {
		if s = l.matchingDefinition(s, linked); s.unit == nil {
			return
		}
	}
	for r := range s.relocs() {
		if r.Size == 0 {
			continue
		}
		written, at := linked[r.Offset:][:r.Size], address+uint64(r.Offset)
		if r.Kind == objfile.ThreadLocal && l.threadLocal == nil {
			l.threadLocal = slices.Clone(written)
		}
		target := s.target(r)
		if !target.isDefined() {
			continue
		}
		value := l.decode(r, target, at, written)
		if value != 0 {
			l.found(target, value-uint64(r.Add))
		}
		// A call may go through the jump at a replaced function's old address, but reflection would find the old lines there.
		isFunctionValue := target.unit.editable && target.kind() == objfile.Code && s.kind() != objfile.Code && r.Add == 0
		if isOptional(r) && value == 0 || isFunctionValue {
			key := target.key()
			l.sites[key] = append(l.sites[key], site{uint32(at), r.Size, r.Kind, int32(r.Add)})
		}
	}
}

// matchingDefinition returns the definition of a symbol whose bytes are those in the executable, or none.
// Packages that were compiled with different flags have different code for the same generic function.
func (l *locator) matchingDefinition(s symbol, linked []byte) symbol {
	address := l.addressOf(s)
	if l.matches(s, address, linked) {
		return s
	}
	for _, other := range l.program.duplicates[s.key()] {
		if l.matches(other, address, linked) {
			l.bodies[s] = other
			return other
		}
	}
	l.err = fmt.Errorf("the executable has another %s than the archive of %s", s.name(), s.unit.pkg)
	return symbol{}
}

// matches compares the bytes, and the functions that are called: two definitions may differ only in those.
func (l *locator) matches(s symbol, address uint64, linked []byte) bool {
	data := s.data()
	if s.size() != uint64(len(linked)) {
		return false
	}
	rest := slices.Clone(linked[:len(data)])
	for r := range s.relocs() {
		if int(r.Offset) < len(data) {
			copy(rest[r.Offset:], data[r.Offset:][:r.Size])
		}
		if r.Kind != objfile.Call || r.Weak || !s.has(objfile.Duplicable) {
			continue
		}
		callee := s.target(r)
		if callee.isDefined() && callee.isNamed() && l.decode(r, callee, address+uint64(r.Offset), linked[r.Offset:][:r.Size]) != l.addressOf(callee)+uint64(r.Add) {
			return false
		}
	}
	return bytes.Equal(rest, data)
}

// decode returns the address that the linker wrote for a relocation, or 0 if that does not show where the target is.
func (l *locator) decode(r objfile.Reloc, target symbol, at uint64, written []byte) uint64 {
	switch {
	case r.Kind == objfile.Address && r.Size == wordSize:
		if value := binary.LittleEndian.Uint64(written); !r.Weak || value != l.file.unreachableMethod {
			return value
		}
	case r.Size != 4:
	case (r.Kind == objfile.Call || r.Kind == objfile.PCRelative) && !r.Weak:
		return at + 4 + uint64(int32(binary.LittleEndian.Uint32(written)))
	case r.Kind == objfile.SectionOffset || r.Kind == objfile.MethodOffset:
		offset := int32(binary.LittleEndian.Uint32(written)) // 0 or -1 if the target is left out
		if offset > 0 && target.kind() == objfile.Code {
			return l.file.text + uint64(offset)
		} else if offset > 0 && target.has(objfile.Type) {
			return l.file.types + uint64(offset)
		}
	}
	return 0
}
