package patch

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// Instructions of amd64. A jump and a call have one byte before the distance to their target.
const (
	jumpOpcode  = 0xe9
	jumpSize    = 5
	fiveByteNop = "\x0f\x1f\x44\x00\x00"
)

// relocateAll fills in the references of all new symbols, and leads the base's references to them.
func (im *image) relocateAll() {
	for _, s := range im.added {
		address := im.addresses[s]
		im.relocate(s, address, im.segmentOf(s).from(address))
		if s.isNamed() {
			im.rewriteSites(s)
		}
	}
	for s, address := range im.inPlace {
		if im.base.file.bytesAt(address, s.size()) == nil { // it starts as zeros, as before
			continue
		}
		content := make([]byte, s.size())
		copy(content, s.data())
		im.relocate(s, address, content)
		if s.has(objfile.Type) {
			content = im.moveMethodTable(s, address, content)
		}
		im.overwrites = append(im.overwrites, segment{address, content})
	}
	for s, old := range im.redirected {
		jump := binary.LittleEndian.AppendUint32([]byte{jumpOpcode}, uint32(im.addresses[s]-old-jumpSize))
		im.overwrites = append(im.overwrites, segment{old, jump})
	}
}

// relocate fills in the references in a copy of a symbol's bytes, which will be at the address.
func (im *image) relocate(s symbol, address uint64, content []byte) {
	markers := []objfile.RelocKind{
		objfile.IndirectCall, objfile.UseType, objfile.UseInterface, objfile.UseMethod, objfile.UseNamedMethod, objfile.Keep,
		im.base.release.initOrder,
	}
	for r := range s.relocs() {
		if slices.Contains(markers, r.Kind) {
			continue
		}
		place := content[r.Offset:][:r.Size]
		if r.Kind == objfile.ThreadLocal && len(place) == len(im.base.threadLocal) {
			copy(place, im.base.threadLocal)
			continue
		}
		var known bool
		if target := im.current(s.target(r)); isOptional(r) && !im.live.has(target) {
			known = im.leaveOut(r, content)
		} else if target.unit != nil {
			known = im.encode(site{uint32(address) + r.Offset, r.Size, r.Kind, int32(r.Add)}, target, place) && r.Add == int64(int32(r.Add))
		}
		if !known {
			im.fail(fmt.Errorf("%s has a relocation of kind %d that only the linker can apply", s.name(), r.Kind))
		}
	}
}

// encode writes a target's address in the form that a site asks for, and reports whether that is a known one.
func (im *image) encode(at site, target symbol, place []byte) bool {
	address := im.addressOf(target)
	value := int64(address) + int64(at.add)
	switch {
	case address == 0:
		return false
	case at.kind == objfile.Address && at.size == wordSize:
		binary.LittleEndian.PutUint64(place, uint64(value))
		return true
	case at.size != 4:
		return false
	case at.kind == objfile.Call || at.kind == objfile.PCRelative:
		value -= int64(at.address) + 4
	case at.kind == objfile.SectionOffset || at.kind == objfile.MethodOffset:
		// Both modules count from the base's code and the base's types. See describeModule.
		origin := im.base.file.types
		if target.kind() == objfile.Code {
			origin = im.base.file.text
		}
		if value -= int64(origin); value < 0 {
			return false
		}
	default:
		return false
	}
	binary.LittleEndian.PutUint32(place, uint32(value))
	return value == int64(int32(value))
}

// leaveOut writes what stands for a target that the program does not need, and reports whether that is known.
func (im *image) leaveOut(r objfile.Reloc, content []byte) bool {
	switch {
	case r.Kind == objfile.MethodOffset:
		binary.LittleEndian.PutUint32(content[r.Offset:], math.MaxUint32)
	case r.Kind == objfile.SectionOffset: // it stays 0
	case r.Kind == objfile.Address && r.Size == wordSize: // a method in an itab
		binary.LittleEndian.PutUint64(content[r.Offset:], im.base.file.unreachableMethod)
	case r.Kind == objfile.Call: // it would fill a map that nothing reads
		copy(content[r.Offset-1:], fiveByteNop)
	default:
		return false
	}
	return true
}

// rewriteSites puts an added symbol in the base's method tables, itabs and function values, and wherever else it was left out.
func (im *image) rewriteSites(s symbol) {
	for _, at := range im.base.sites[s.key()] {
		place := make([]byte, at.size)
		if !im.encode(at, s, place) {
			im.fail(fmt.Errorf("only the linker can put %s where it belongs", s.name()))
		}
		im.overwrites = append(im.overwrites, segment{uint64(at.address), place})
	}
}
