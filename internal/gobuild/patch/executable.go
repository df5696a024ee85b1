package patch

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
)

const (
	wordSize = 8
	pageSize = 4096
)

// An executable is the file that the linker wrote.
type executable struct {
	*os.File
	content  mapping
	segments []elf.ProgHeader

	// The addresses of the symbols of the runtime that a patch needs.
	text, types, module, lastModule, unreachableMethod uint64
}

// openExecutable also returns the symbol table.
func openExecutable(f *os.File, r release) (e *executable, table []elf.Symbol, err error) {
	e = &executable{File: f}
	if e.content, err = mapFile(f); err != nil {
		return nil, nil, err
	}
	if table, err = e.read(r); err != nil {
		e.content.close()
		return nil, nil, err
	}
	return e, table, nil
}

func (e *executable) read(r release) ([]elf.Symbol, error) {
	file, err := elf.NewFile(bytes.NewReader(e.content))
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", e.Name(), err)
	}
	if file.Type != elf.ET_EXEC || file.Machine != elf.EM_X86_64 {
		return nil, errors.New("the executable is position-independent, or not for amd64")
	}
	for _, p := range file.Progs {
		e.segments = append(e.segments, p.ProgHeader)
	}
	if e.end() > math.MaxInt32 {
		return nil, errors.New("the executable takes more than 2 GiB")
	}
	table, err := file.Symbols()
	if err != nil {
		return nil, errors.New("the executable has no symbol table")
	}
	wanted := map[string]*uint64{
		"runtime.text": &e.text, "runtime.types": &e.types, "runtime.firstmoduledata": &e.module,
		"runtime.lastmoduledatap": &e.lastModule, "runtime.unreachableMethod": &e.unreachableMethod,
	}
	for _, s := range table {
		if address := wanted[s.Name]; address != nil {
			*address = s.Value
		}
	}
	fields, size := r.moduleFields()
	module := e.bytesAt(e.module, size)
	word := func(field string, i uint64) uint64 {
		return binary.LittleEndian.Uint64(module[fields[field]+i*wordSize:])
	}
	if module == nil || word("text", 0) != e.text || word("types", 0) != e.types || word("hasmain", 0) != 1 || e.unreachableMethod == 0 {
		return nil, errors.New("the runtime's description of the executable is not as expected")
	}
	if word("textsectmap", 1) > 1 {
		return nil, errors.New("the executable has several sections of code")
	}
	return table, nil
}

// offsetOf returns where in the file a range of memory comes from. It reports false for memory that starts as zeros.
func (e *executable) offsetOf(address, size uint64) (uint64, bool) {
	for i := range e.segments {
		if s := &e.segments[i]; s.Type == elf.PT_LOAD && s.Vaddr <= address && address+size <= s.Vaddr+s.Filesz {
			return address - s.Vaddr + s.Off, true
		}
	}
	return 0, false
}

// bytesAt returns nil for memory that is not in the file.
func (e *executable) bytesAt(address, size uint64) []byte {
	if offset, ok := e.offsetOf(address, size); ok {
		return e.content[offset : offset+size]
	}
	return nil
}

// start is the address at which the file's first byte is loaded.
func (e *executable) start() uint64 {
	for _, s := range e.segments {
		if s.Type == elf.PT_LOAD {
			return s.Vaddr - s.Off
		}
	}
	return 0
}

// end is the first page after both the executable's memory and its file, if that were loaded whole at start.
func (e *executable) end() uint64 {
	end := e.start() + uint64(len(e.content))
	for _, s := range e.segments {
		if s.Type == elf.PT_LOAD {
			end = max(end, s.Vaddr+s.Memsz)
		}
	}
	return alignUp(end, pageSize)
}

func alignUp(n, alignment uint64) uint64 { return (n + alignment - 1) / alignment * alignment }
