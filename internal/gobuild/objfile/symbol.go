package objfile

import (
	"encoding/binary"
	"iter"
)

// A Kind says in which section a symbol belongs.
type Kind uint8

// The kinds of symbols. Those for FIPS 140 count as their plain counterparts.
const (
	Other       Kind = iota // debug information, thread-local storage and the like
	Code                    // a function
	ReadOnly                // constant data
	Pointers                // a variable that the collector scans
	PointerFree             // a variable that it does not
)

// Flags are a symbol's attributes.
type Flags uint16

// The attributes that matter for linking.
const (
	Duplicable    Flags = 1 << 0 // several files may define it
	Typelink      Flags = 1 << 2 // a type that reflection can look up by its text
	ReflectMethod Flags = 1 << 5 // a function that may call any method by reflection
	Type          Flags = 1 << 6
	Itab          Flags = 1 << 9 // the table of a type's methods for an interface
)

// StaticABI is the ABI of a symbol that no other file can name.
const StaticABI = 0xffff

func (f *File) entry(i uint32) uint32 { return f.blocks[ownBlock] + i*symbolSize }

// Name returns symbol i's name, which may be empty.
func (f *File) Name(i uint32) string { return f.string(f.entry(i)) }

// ABI tells apart symbols with the same name. It is 1 for Go's internal calling convention.
func (f *File) ABI(i uint32) uint16 { return binary.LittleEndian.Uint16(f.data[f.entry(i)+8:]) }

// Kind returns symbol i's kind.
func (f *File) Kind(i uint32) Kind {
	switch f.data[f.entry(i)+10] {
	case 1, 2:
		return Code
	case 3, 4:
		return ReadOnly
	case 5, 6, 10:
		return PointerFree
	case 7, 8, 9:
		return Pointers
	}
	return Other
}

// Flags returns symbol i's attributes.
func (f *File) Flags(i uint32) Flags {
	return Flags(binary.LittleEndian.Uint16(f.data[f.entry(i)+11:]))
}

// Size may be more than the length of [File.Data]. The rest is zeros.
func (f *File) Size(i uint32) uint32 { return f.uint32(f.entry(i) + 13) }

// Align is 0 if the symbol asks for no alignment.
func (f *File) Align(i uint32) uint32 { return f.uint32(f.entry(i) + 17) }

// IsHashed reports whether the linker knows the symbol by its content, and not by its name.
func (f *File) IsHashed(i uint32) bool { return f.firstShortHashed <= i && i < f.firstByName }

func (f *File) span(indexBlock int, i uint32) (start, end uint32) {
	at := f.blocks[indexBlock] + 4*i
	return f.uint32(at), f.uint32(at + 4)
}

// Data returns a definition's bytes, before relocation.
func (f *File) Data(i uint32) []byte {
	start, end := f.span(dataIndexBlock, i)
	return f.data[f.blocks[dataBlock]+start : f.blocks[dataBlock]+end]
}

// A Reloc is a place in a symbol that depends on another symbol's address. One of size 0 only tells
// the linker something.
type Reloc struct {
	Offset uint32
	Size   uint8
	Kind   RelocKind
	// Weak is set if the relocation does not keep its target in the program.
	Weak   bool
	Add    int64
	Target Ref
}

// A RelocKind has the value of its counterpart in cmd/internal/objabi.
type RelocKind uint16

// The kinds of relocation on amd64.
const (
	Address        RelocKind = 1
	SectionOffset  RelocKind = 5
	Call           RelocKind = 7
	IndirectCall   RelocKind = 10
	PCRelative     RelocKind = 14
	ThreadLocal    RelocKind = 15
	UseType        RelocKind = 22
	UseInterface   RelocKind = 23 // a value of the type is put in an interface
	UseMethod      RelocKind = 24 // a method of an interface is called
	UseNamedMethod RelocKind = 25 // any method with this name may be called
	MethodOffset   RelocKind = 26
	Keep           RelocKind = 27
)

// Relocs yields a definition's relocations.
func (f *File) Relocs(i uint32) iter.Seq[Reloc] {
	return func(yield func(Reloc) bool) {
		const weak = 1 << 15
		for n, end := f.span(relocIndexBlock, i); n < end; n++ {
			at := f.blocks[relocsBlock] + n*relocSize
			kind := binary.LittleEndian.Uint16(f.data[at+5:])
			r := Reloc{
				Offset: f.uint32(at), Size: f.data[at+4], Kind: RelocKind(kind &^ weak), Weak: kind&weak != 0,
				Add: int64(binary.LittleEndian.Uint64(f.data[at+7:])), Target: Ref{f.uint32(at + 15), f.uint32(at + 19)},
			}
			if !yield(r) {
				return
			}
		}
	}
}

// An AuxKind says what an auxiliary symbol tells about the symbol that it belongs to.
type AuxKind uint8

// The kinds of auxiliary symbols, apart from debug information.
const (
	VariableType AuxKind = 0
	FuncInfo     AuxKind = 1
	FuncData     AuxKind = 2
	PCStack      AuxKind = 7
	PCFile       AuxKind = 8
	PCLine       AuxKind = 9
	PCInline     AuxKind = 10
	PCData       AuxKind = 11
)

// Aux yields a definition's auxiliary symbols of one kind.
func (f *File) Aux(i uint32, kind AuxKind) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for n, end := f.span(auxIndexBlock, i); n < end; n++ {
			at := f.blocks[auxBlock] + n*auxSize
			if AuxKind(f.data[at]) == kind && !yield(Ref{f.uint32(at + 1), f.uint32(at + 5)}) {
				return
			}
		}
	}
}

// A Function is the content of a [FuncInfo] symbol.
type Function struct {
	ArgsSize, StartLine uint32
	ID, Flags           uint8
	Inlined             []InlinedCall
}

// An InlinedCall is an entry in a function's tree of inlined calls.
type InlinedCall struct {
	Callee   Ref
	ParentPC uint32
}

// ParseFunction decodes the data of a [FuncInfo] symbol.
func ParseFunction(data []byte) Function {
	word := func(at uint32) uint32 { return binary.LittleEndian.Uint32(data[at:]) }
	f := Function{ArgsSize: word(0), ID: data[8], Flags: data[9], StartLine: word(12)}
	tree := 20 + 4*word(16) // after the list of files
	for i := range word(tree) {
		at := tree + 4 + 24*i
		f.Inlined = append(f.Inlined, InlinedCall{Ref{word(at + 12), word(at + 16)}, word(at + 20)})
	}
	return f
}
