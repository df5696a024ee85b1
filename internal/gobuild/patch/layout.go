package patch

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

const (
	// functionAlignment is the linker's. It also leaves room for a jump at the entry of the shortest function.
	functionAlignment = 32
	// maxAdded is the most bytes of symbols in a patch. They are all held in memory.
	maxAdded = 128 << 20
)

// A segment is memory that a patch adds to the executable.
type segment struct {
	start   uint64
	content []byte
}

func (s *segment) end() uint64 { return s.start + uint64(len(s.content)) }

// reserve adds zeros, and returns their address.
func (s *segment) reserve(size, alignment uint64) uint64 {
	address := alignUp(s.end(), alignment)
	s.content = append(s.content, make([]byte, address+size-s.end())...)
	return address
}

// add returns the address at which it has put the content.
func (s *segment) add(content []byte) uint64 {
	address := s.reserve(uint64(len(content)), wordSize)
	copy(s.from(address), content)
	return address
}

func (s *segment) from(address uint64) []byte { return s.content[address-s.start:] }

// A span is a range of addresses.
type span struct{ start, end uint64 }

// An image is all that a patch adds to the base, and writes into it.
type image struct {
	*change
	code, variables, constants segment
	// overwrites are applied to the base in this order.
	overwrites []segment

	added     []symbol
	addresses map[symbol]uint64 // of those
	functions []symbol          // by address
	typelinks []symbol          // by their text
	itabs     []symbol
	// The parts of the segments that the runtime has to know.
	pointers, pointerFree, typelinkSpan, itabSpan span
	module                                        uint64

	err error // the first reason why the patch cannot be made
}

func newImage(c *change) (*image, error) {
	im := &image{change: c, addresses: map[symbol]uint64{}}
	im.collect()
	if im.err != nil {
		return nil, im.err
	}
	im.layOut()
	im.relocateAll()
	im.describeModule()
	if im.constants.end() > math.MaxInt32-pageSize {
		im.fail(errors.New("the executable would take more than 2 GiB"))
	}
	return im, im.err
}

func (im *image) fail(err error) { im.err = cmp.Or(im.err, err) }

// collect lists the symbols to add: what the search has reached, and copies of the constants that this refers to.
func (im *image) collect() {
	for _, s := range im.live.added {
		if _, overwritten := im.inPlace[s]; overwritten {
			im.needTargets(s)
		} else {
			im.need(s)
		}
	}
	for _, task := range im.initTasks {
		im.need(task)
	}
	var size uint64
	for i := 0; i < len(im.added) && im.err == nil; i++ {
		s := im.added[i]
		im.needTargets(s)
		for _, data := range s.allAux(objfile.FuncData) {
			if data.isDefined() {
				im.needTargets(data)
			}
		}
		if size += s.size(); size > maxAdded {
			im.fail(fmt.Errorf("the patch would be larger than %d MiB", maxAdded>>20))
		}
	}
}

func (im *image) needTargets(s symbol) {
	for r := range s.relocs() {
		if r.Size == 0 || r.Kind == objfile.ThreadLocal {
			continue
		}
		if target := im.current(s.target(r)); target.unit == nil {
			im.fail(fmt.Errorf("only the linker can provide something that %s uses", s.name()))
		} else if !isOptional(r) || im.live.has(target) {
			im.need(target)
		}
	}
}

func (im *image) need(s symbol) {
	if _, listed := im.addresses[s]; listed || im.inPlace[s] != 0 {
		return
	}
	if s.isDefined() && s.isUnique() && !im.removed[s] && im.base.addressOf(s) != 0 {
		return
	}
	if err := im.checkAddable(s); err != nil {
		im.fail(err)
		return
	}
	im.addresses[s], im.added = 0, append(im.added, s)
}

// addressOf returns 0 for a symbol that is left out.
func (im *image) addressOf(s symbol) uint64 {
	if address, ok := im.addresses[s]; ok {
		return address
	}
	return cmp.Or(im.inPlace[s], im.base.addressOf(s))
}

// layOut gives every added symbol its address, and copies its bytes there.
func (im *image) layOut() {
	var constants, pointers, pointerFree []symbol
	for _, s := range im.added {
		switch {
		case s.kind() == objfile.Code:
			im.functions = append(im.functions, s)
		case s.kind() == objfile.Pointers:
			pointers = append(pointers, s)
		case s.kind() == objfile.PointerFree:
			pointerFree = append(pointerFree, s)
		case s.has(objfile.Typelink):
			im.typelinks = append(im.typelinks, s)
		case s.has(objfile.Itab):
			im.itabs = append(im.itabs, s)
		default:
			constants = append(constants, s)
		}
	}
	slices.SortStableFunc(im.typelinks, func(a, b symbol) int { return strings.Compare(typeText(a), typeText(b)) })

	im.code.start = im.base.file.end()
	im.place(&im.code, im.functions, functionAlignment)
	im.code.reserve(functionAlignment, functionAlignment) // so that the address after a last call is still in its function

	im.variables.start = alignUp(im.code.end(), pageSize)
	im.pointers = im.place(&im.variables, pointers, wordSize)
	im.pointerFree = im.place(&im.variables, pointerFree, wordSize)
	_, moduleSize := im.base.release.moduleFields()
	im.module = im.variables.reserve(moduleSize, wordSize)

	// Since Go 1.27 the runtime finds types and itabs by stepping from one to the next, starting one word into the segment.
	im.constants.start = alignUp(im.variables.end(), pageSize)
	im.constants.reserve(wordSize, wordSize)
	im.typelinkSpan = im.pack(im.typelinks)
	im.itabSpan = im.pack(im.itabs)
	im.place(&im.constants, constants, 1)
}

// place puts symbols in a segment, with at least the given alignment.
func (im *image) place(in *segment, symbols []symbol, least uint64) span {
	start := in.reserve(0, wordSize)
	for _, s := range symbols {
		alignment := uint64(s.unit.Align(s.index))
		if alignment == 0 { // the linker then goes by the size
			for alignment = functionAlignment; alignment > max(1, s.size()); {
				alignment /= 2
			}
		}
		im.put(in, s, max(least, alignment))
	}
	return span{start, in.reserve(0, wordSize)}
}

// pack puts constants one after the other, each at the next word.
func (im *image) pack(symbols []symbol) span {
	start := im.constants.reserve(0, wordSize)
	for _, s := range symbols {
		im.put(&im.constants, s, wordSize)
	}
	return span{start, im.constants.end()}
}

func (im *image) put(in *segment, s symbol, alignment uint64) {
	address := in.reserve(s.size(), alignment)
	copy(in.from(address), s.data())
	im.addresses[s] = address
}

func (im *image) segmentOf(s symbol) *segment {
	switch s.kind() {
	case objfile.Code:
		return &im.code
	case objfile.ReadOnly:
		return &im.constants
	default:
		return &im.variables
	}
}
