package patch

import (
	"encoding/binary"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// describeModule fills in a runtime.moduledata for the patch, and puts it in the runtime's list of modules.
//
// A type refers to names, types and methods by offsets into its module, and a patch has to cross that border
// in both directions. So the base's range of types is stretched over the patch, and the patch's code counts
// from the start of the base's. Every offset then means the same in both.
func (im *image) describeModule() {
	file, constants := im.base.file, &im.constants
	fields, _ := im.base.release.moduleFields()
	set := func(field string, words ...uint64) {
		if offset, exists := fields[field]; exists { // some are only in one release
			for i, word := range words {
				binary.LittleEndian.PutUint64(im.variables.from(im.module+offset+uint64(i)*wordSize), word)
			}
		}
	}
	setSpan := func(field string, s span) {
		set(field, s.start)
		set("e"+field, s.end)
	}
	setSlice := func(field string, content []byte, itemSize int) {
		length := uint64(len(content) / itemSize)
		set(field, constants.add(content), length, length)
	}
	overwrite := func(address uint64, words ...uint64) {
		content, _ := binary.Append(nil, binary.LittleEndian, words) // it fails only for other types
		im.overwrites = append(im.overwrites, segment{address, content})
	}

	typesEnd := constants.end()
	setSpan("types", span{constants.start, typesEnd})
	set("rodata", file.types)
	set("typedesclen", im.typelinkSpan.end-constants.start)
	set("itaboffset", im.itabSpan.start-constants.start)
	set("itabsize", im.itabSpan.end-im.itabSpan.start)
	var typelinks []byte
	for _, typ := range im.typelinks {
		typelinks = appendWords(typelinks, uint32(im.addresses[typ]-constants.start))
	}
	setSlice("typelinks", typelinks, 4)
	setSlice("itablinks", addressList(im.itabs, im.addressOf), wordSize)

	tables := newFunctionTables(im)
	set("pcHeader", binary.LittleEndian.Uint64(file.bytesAt(file.module+fields["pcHeader"], wordSize))) // only its version is read
	setSlice("funcnametab", tables.names, 1)
	setSlice("cutab", tables.units, 4)
	setSlice("filetab", tables.files, 1)
	setSlice("pctab", tables.pcTables, 1)
	setSlice("pclntable", tables.records, 1)
	setSlice("ftab", tables.index, 8)
	set("findfunctab", constants.add(tables.buckets()))
	set("gofunc", constants.add(tables.data.content))
	set("epclntab", constants.end())
	setSpan("text", span{file.text, im.code.end()})
	set("minpc", im.code.start)
	set("maxpc", im.code.end())
	if len(im.functions) == 0 {
		set("minpc", im.code.end())
	}

	setSpan("data", im.pointers)
	setSpan("noptrdata", im.pointerFree)
	setSpan("bss", span{im.module, im.module})
	setSpan("noptrbss", span{im.module, im.module})
	set("end", im.variables.end())
	mask := constants.add(im.pointerMask())
	set("gcdatamask", (im.pointers.end-im.pointers.start)/wordSize, mask)
	set("gcbssmask", 0, mask)

	if tasks := uint64(len(im.initTasks)); tasks > 0 {
		overwrite(file.module+fields["inittasks"], constants.add(addressList(im.initTasks, im.addressOf)), tasks, tasks)
	}
	overwrite(file.module+fields["etypes"], typesEnd)
	overwrite(file.module+fields["next"], im.module)
	if file.lastModule != 0 { // libraries that generate code add their own modules after this one
		overwrite(file.lastModule, im.module)
	}
}

// pointerMask has a bit for each word of the added variables, which is set if the collector has to follow it.
func (im *image) pointerMask() []byte {
	mask := make([]byte, (im.pointers.end-im.pointers.start)/wordSize/8+1)
	for _, s := range im.added {
		if s.kind() != objfile.Pointers {
			continue
		}
		offsets, err := pointerWords(s)
		im.fail(err)
		for _, offset := range offsets {
			word := (im.addresses[s] + offset - im.pointers.start) / wordSize
			mask[word/8] |= 1 << (word % 8)
		}
	}
	return mask
}
