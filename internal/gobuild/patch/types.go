package patch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// The offsets of fields in the structures of the toolchain's package internal/abi.
const (
	typePointerBytesField = 8
	typeFlagsField        = 20
	typeKindField         = 23
	typeMaskField         = 32
	typeTextField         = 40
	typePointerField      = 44
	arrayElementField     = 48
	arrayLengthField      = 64
	structFieldsField     = 56
	structFieldSize       = 24
	itabTypeField         = 8
)

// The flags of a type.
const (
	hasMethodTable  = 1 << 0 // it has a name or methods, and so a header for those
	hasExtraStar    = 1 << 1 // its text is that of the pointer to it
	hasMaskOnDemand = 1 << 4 // it is too large to come with a pointer mask
)

// wordAt reads a symbol's data, whose zeros at the end may be missing.
func wordAt(s symbol, offset uint64) uint64 {
	var word [wordSize]byte
	if data := s.data(); offset < uint64(len(data)) {
		copy(word[:], data[offset:])
	}
	return binary.LittleEndian.Uint64(word[:])
}

// nameAt decodes the name that a type refers to at an offset: a byte of flags, the length, and the text.
func nameAt(typ symbol, offset uint64) string {
	name, _ := typ.pointee(offset)
	data := name.data()[1:]
	length, size := binary.Uvarint(data)
	return string(data[size:][:length])
}

func kindOf(typ symbol) reflect.Kind { return reflect.Kind(typ.data()[typeKindField]) }

// typeText returns what reflection prints for a type.
func typeText(typ symbol) string {
	text := nameAt(typ, typeTextField)
	if typ.data()[typeFlagsField]&hasExtraStar != 0 {
		return text[1:]
	}
	return text
}

// pointerWords lists the words of a variable that hold pointers, by their offsets.
func pointerWords(variable symbol) ([]uint64, error) {
	if variable.kind() != objfile.Pointers || variable.size() < wordSize {
		return nil, nil
	}
	typ := variable.aux(objfile.VariableType)
	if !typ.isDefined() {
		return nil, fmt.Errorf("the variable %s has no type", variable.name())
	}
	return appendPointerWords(nil, typ, 0), nil
}

func appendPointerWords(all []uint64, typ symbol, start uint64) []uint64 {
	pointerBytes := wordAt(typ, typePointerBytesField)
	switch {
	case pointerBytes == 0:
	case typ.data()[typeFlagsField]&hasMaskOnDemand == 0:
		mask, _ := typ.pointee(typeMaskField)
		for word := range pointerBytes / wordSize {
			if wordAt(mask, word/8)>>(word%8)&1 != 0 {
				all = append(all, start+word*wordSize)
			}
		}
	case kindOf(typ) == reflect.Array:
		element, _ := typ.pointee(arrayElementField)
		for i := range wordAt(typ, arrayLengthField) {
			all = appendPointerWords(all, element, start+i*wordAt(element, 0))
		}
	default: // only arrays and structs can be that large
		_, fields := typ.pointee(structFieldsField)
		for i := range wordAt(typ, structFieldsField+wordSize) {
			field := fields + i*structFieldSize
			fieldType, _ := typ.pointee(field + wordSize)
			all = appendPointerWords(all, fieldType, start+wordAt(typ, field+2*wordSize))
		}
	}
	return all
}

// sameContent reports whether two definitions have the same bytes and refer to the same things.
func sameContent(a, b symbol) bool {
	return a.size() == b.size() && bytes.Equal(a.data(), b.data()) && sameTargets(a, b, func(objfile.Reloc) bool { return false })
}

// sameTargets reports whether two definitions refer to the same names, or to the same content where there is no name.
func sameTargets(a, b symbol, ignore func(objfile.Reloc) bool) bool {
	// A pointer type has the link to its own pointer only in a package that uses that. Without it, reflection
	// finds the same type by its text.
	isPointer := a.has(objfile.Type) && kindOf(a) == reflect.Pointer
	compared := func(s symbol) []objfile.Reloc {
		return slices.DeleteFunc(slices.Collect(s.relocs()), func(r objfile.Reloc) bool { return ignore(r) || isPointer && r.Offset == typePointerField })
	}
	return slices.EqualFunc(compared(a), compared(b), func(x, y objfile.Reloc) bool {
		from, to := a.target(x), b.target(y)
		x.Target = y.Target
		switch {
		case x != y:
			return false
		case from.unit == nil || to.unit == nil:
			return from == to
		case from.isNamed() || to.isNamed():
			return from.key() == to.key()
		}
		return !from.isUnique() && !to.isUnique() && sameContent(from, to)
	})
}
