package objfile

import (
	"bytes"
	"encoding/binary"
	"unsafe"
)

// The blocks of an object file, in the order of their offsets in its header.
const (
	_ = iota // the imports, with their fingerprints
	packagesBlock
	filesBlock
	ownBlock
	shortHashedBlock
	hashedBlock
	byNameBlock
	referencesBlock
	referenceFlagsBlock
	_
	_
	relocIndexBlock
	auxIndexBlock
	dataIndexBlock
	relocsBlock
	auxBlock
	dataBlock
	_
	_
	blockCount
)

const (
	magic           = "\x00go120ld"
	fingerprintSize = 8
	blocksField     = len(magic) + fingerprintSize + 4
	stringSize      = 8
	symbolSize      = 21
	relocSize       = 23
	auxSize         = 9
)

// A File is one Go object file. Its symbols are numbered from zero, in five groups: the package's own,
// two of content-addressed ones, those defined by name, and those only referred to by name.
//
// The strings and slices that its methods return share its bytes. If the file is damaged, they may panic.
type File struct {
	data   []byte
	blocks [blockCount]uint32
	// The number of each group's first symbol, and the end of the last group.
	firstShortHashed, firstHashed, firstByName, firstReference, end uint32
}

// Parse returns nil if the member is not a Go object file, as with export data or the output of a C compiler.
func Parse(m Member) *File {
	if m.Name == "__.PKGDEF" || !bytes.HasPrefix(m.Data, []byte("go object ")) {
		return nil
	}
	_, data, _ := bytes.Cut(m.Data, []byte("\n!\n"))
	if !bytes.HasPrefix(data, []byte(magic)) || len(data) < blocksField+4*blockCount {
		return nil
	}
	f := &File{data: data}
	for i := range f.blocks {
		f.blocks[i] = f.uint32(uint32(blocksField + 4*i))
	}
	first := func(block int) uint32 { return (f.blocks[block] - f.blocks[ownBlock]) / symbolSize }
	f.firstShortHashed, f.firstHashed, f.firstByName = first(shortHashedBlock), first(hashedBlock), first(byNameBlock)
	f.firstReference, f.end = first(referencesBlock), first(referenceFlagsBlock)
	return f
}

func (f *File) uint32(at uint32) uint32 { return binary.LittleEndian.Uint32(f.data[at:]) }

func (f *File) string(at uint32) string {
	text := f.data[f.uint32(at+4):][:f.uint32(at)]
	return unsafe.String(unsafe.SliceData(text), len(text))
}

func (f *File) strings(block int) (all []string) {
	for at := f.blocks[block]; at < f.blocks[block+1]; at += stringSize {
		all = append(all, f.string(at))
	}
	return all
}

// Fingerprint is that of the package's export data. The linker compares it with what each importer has seen.
func (f *File) Fingerprint() []byte { return f.data[len(magic):][:fingerprintSize] }

// Packages lists the packages whose symbols are referred to by number. The first entry is unused.
func (f *File) Packages() []string { return f.strings(packagesBlock) }

// SourceFiles lists the files that the line tables refer to by number.
func (f *File) SourceFiles() []string { return f.strings(filesBlock) }

// Definitions is the number of symbols that the file defines. They come first.
func (f *File) Definitions() uint32 { return f.firstReference }

// Symbols is the number of all symbols, those that are only referred to included.
func (f *File) Symbols() uint32 { return f.end }

// A Ref is how a relocation or an auxiliary entry names its target.
type Ref struct{ group, index uint32 }

// A Scope says where the target of a [Ref] is found.
type Scope int

// The scopes of a reference.
const (
	Nowhere  Scope = iota
	Local          // in this file
	ByName         // in this file is a symbol with its name, but another file's definition may be the one that counts
	Builtin        // in the toolchain's list of symbols of the runtime
	Imported       // in another package
)

// Find returns a reference's scope, and the target's number there. For [Imported] it also returns the
// package's place in [File.Packages].
func (f *File) Find(r Ref) (scope Scope, index, pkg uint32) {
	const byName = 1<<31 - 1
	switch r.group {
	case 0:
		return Nowhere, 0, 0
	case byName:
		return ByName, f.firstByName + r.index, 0
	case byName - 1:
		return Local, f.firstShortHashed + r.index, 0
	case byName - 2:
		return Local, f.firstHashed + r.index, 0
	case byName - 3:
		return Builtin, r.index, 0
	case byName - 4:
		return Local, r.index, 0
	}
	return Imported, r.index, r.group
}
