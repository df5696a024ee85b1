package patch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A type keeps its address and its layout, but may get other methods, and other names or tags for its fields.
// Its table of methods is at its end, and a header says where. So the new table can be anywhere after it.

// The fields of that header, which is an abi.UncommonType, and the size of an entry in the table.
const (
	methodCountsField = 4 // of all methods, and of the exported ones
	methodTableField  = 8
	methodSize        = 16
)

// methodTable returns the offsets of a type's header and table. It reports false if the type has none, or is of an unusual kind.
func methodTable(typ symbol) (header, table uint32, ok bool) {
	switch kindOf(typ) {
	case reflect.Interface, reflect.Map:
		return 0, 0, false
	case reflect.Struct:
		header = 80
	case reflect.Array:
		header = 72
	case reflect.Chan:
		header = 64
	case reflect.Func, reflect.Pointer, reflect.Slice:
		header = 56
	default:
		header = 48
	}
	data := typ.data()
	if data[typeFlagsField]&hasMethodTable == 0 {
		return 0, 0, false
	}
	table = header + binary.LittleEndian.Uint32(data[header+methodTableField:])
	count := binary.LittleEndian.Uint16(data[header+methodCountsField:])
	return header, table, uint64(len(data)) == typ.size() && len(data) == int(table)+int(count)*methodSize
}

// methodsOf lists the names and types of the methods in a table.
func methodsOf(typ symbol, table uint32) (all []signature) {
	for at := uint64(table); at < typ.size(); at += methodSize {
		name, _ := typ.pointee(at)
		methodType, _ := typ.pointee(at + 4)
		all = append(all, signature{keyOf(name.name()+string(name.data()), 0), methodType.key()})
	}
	return all
}

// amendType has a type written over its predecessor, if it differs only in the ways that allow that.
func (c *change) amendType(key nameKey, old, s symbol) error {
	header, table, ok := methodTable(s)
	oldHeader, oldTable, oldOK := methodTable(old)
	counts, address := header+methodCountsField, c.base.addressOf(old)
	mayDiffer := func(r objfile.Reloc) bool {
		_, fields := s.pointee(structFieldsField)
		return r.Offset >= table || kindOf(s) == reflect.Struct && uint64(r.Offset) >= fields && (uint64(r.Offset)-fields)%structFieldSize == 0
	}
	if !ok || !oldOK || header != oldHeader || table != oldTable || address == 0 || !bytes.Equal(old.data()[:counts], s.data()[:counts]) ||
		!bytes.Equal(old.data()[counts+4:table], s.data()[counts+4:table]) || !sameTargets(old, s, mayDiffer) {
		return fmt.Errorf("the type %s has another layout, or its first method", typeText(s))
	}
	// The runtime takes each itab of the base as proof that the type implements the interface.
	methods := methodsOf(s, table)
	if c.base.hasItab[old] && slices.ContainsFunc(methodsOf(old, table), func(m signature) bool { return !slices.Contains(methods, m) }) {
		return fmt.Errorf("the type %s has lost a method, and may no longer implement an interface", typeText(s))
	}
	if c.base.release.stepsOverTypes && old.has(objfile.Typelink) && old.size() != s.size() {
		return fmt.Errorf("the type %s has more or fewer methods", typeText(s))
	}
	c.successors[key], c.inPlace[s], c.amended[old] = s, address, true
	c.live.marks[s.number()] = c.live.marks[old.number()] &^ reached
	c.live.add(s)
	return nil
}

// moveMethodTable adds the table of a relocated type to the patch, and returns the rest, to be written at the address.
func (im *image) moveMethodTable(typ symbol, address uint64, content []byte) []byte {
	header, table, _ := methodTable(typ)
	moved := im.constants.add(content[table:])
	binary.LittleEndian.PutUint32(content[header+methodTableField:], uint32(moved-address)-header)
	return content[:table]
}
