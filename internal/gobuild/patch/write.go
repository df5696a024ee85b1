package patch

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
)

// The fields of an ELF header that lead to the table of segments.
const (
	segmentTableField = 32
	segmentCountField = 56
)

// write makes the patched executable. Each new segment is as far into the file as it is from the start of the
// executable in memory, which kernels before Linux 5.18 assume for the table of segments. The gap takes no disk space.
func (im *image) write(output string) (err error) {
	file := im.base.file
	if err := im.addSegmentTable(); err != nil {
		return err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_ = os.Remove(output) // it may be running, or be another name of the base
	out, err := os.OpenFile(output, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o755)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, out.Close()); err != nil {
			_ = os.Remove(output)
		}
	}()
	if _, err := io.Copy(out, file.File); err != nil {
		return err
	}
	for _, s := range im.overwrites {
		offset, inFile := file.offsetOf(s.start, uint64(len(s.content)))
		if !inFile {
			return fmt.Errorf("the address %#x is not in the executable's file", s.start)
		}
		if _, err := out.WriteAt(s.content, int64(offset)); err != nil {
			return err
		}
	}
	for _, s := range []segment{im.code, im.variables, im.constants} {
		if _, err := out.WriteAt(s.content, int64(s.start-file.start())); err != nil {
			return err
		}
	}
	return nil
}

// addSegmentTable puts a table with three more segments at the end of the constants, since the base's has no room.
func (im *image) addSegmentTable() error {
	file := im.base.file
	count := len(file.segments) + 3
	size := uint64(count * binary.Size(elf.Prog64{}))
	address := im.constants.reserve(size, wordSize)
	entry := func(kind elf.ProgType, flags elf.ProgFlag, start, size, alignment uint64) elf.Prog64 {
		return elf.Prog64{
			Type: uint32(kind), Flags: uint32(flags), Off: start - file.start(), Vaddr: start, Paddr: start, Filesz: size, Memsz: size, Align: alignment,
		}
	}
	var table []elf.Prog64
	for _, s := range file.segments {
		if s.Type == elf.PT_PHDR {
			table = append(table, entry(s.Type, s.Flags, address, size, wordSize))
			continue
		}
		table = append(table, elf.Prog64{
			Type: uint32(s.Type), Flags: uint32(s.Flags), Off: s.Off, Vaddr: s.Vaddr, Paddr: s.Paddr, Filesz: s.Filesz, Memsz: s.Memsz, Align: s.Align,
		})
	}
	load := func(s segment, flags elf.ProgFlag) elf.Prog64 {
		return entry(elf.PT_LOAD, flags, s.start, uint64(len(s.content)), pageSize)
	}
	table = append(table, load(im.code, elf.PF_R|elf.PF_X), load(im.variables, elf.PF_R|elf.PF_W), load(im.constants, elf.PF_R))
	im.overwrites = append(im.overwrites,
		segment{file.start() + segmentTableField, binary.LittleEndian.AppendUint64(nil, address-file.start())},
		segment{file.start() + segmentCountField, binary.LittleEndian.AppendUint16(nil, uint16(count))})
	_, err := binary.Encode(im.constants.from(address), binary.LittleEndian, table)
	return err
}
