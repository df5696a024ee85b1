package patch

import (
	"encoding/binary"
	"fmt"
	"math"
	"path"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// The places of the tree of inlined calls among a function's tables and data.
const (
	inlineTableIndex = 2
	inlineTreeIndex  = 3
)

// noData is the offset that stands for a gap in a function's data.
const noData = math.MaxUint32

// functionTables tell the runtime about the added functions: their names, lines, frames and live pointers.
// The runtime's symtab.go documents them. All offsets are from the start of a table.
type functionTables struct {
	*image
	names, files, pcTables []byte // offset 0 stands for none in each
	units                  []byte // for each object file, the offsets of its source files' names
	index                  []byte // each function's entry and the offset of its record, and then the end of the code
	records                []byte
	data                   segment // stack maps and the like

	unitOffsets              map[*unit]uint32
	tableOffsets, dataOffset map[symbol]uint32
}

func appendWords(to []byte, words ...uint32) []byte {
	for _, word := range words {
		to = binary.LittleEndian.AppendUint32(to, word)
	}
	return to
}

func newFunctionTables(im *image) *functionTables {
	t := &functionTables{
		image: im, names: []byte{0}, files: []byte{0}, pcTables: []byte{0},
		unitOffsets: map[*unit]uint32{}, tableOffsets: map[symbol]uint32{}, dataOffset: map[symbol]uint32{},
	}
	for _, function := range im.functions {
		t.records = append(t.records, make([]byte, len(t.records)%wordSize)...) // its length is a multiple of 4
		t.index = appendWords(t.index, t.textOffset(im.addresses[function]), uint32(len(t.records)))
		t.addRecord(function)
	}
	t.index = appendWords(t.index, t.textOffset(im.code.end()), 0)
	return t
}

func (t *functionTables) textOffset(address uint64) uint32 { return uint32(address - t.base.file.text) }

func (t *functionTables) info(function symbol) objfile.Function {
	if function.isDefined() {
		if info := function.aux(objfile.FuncInfo); info.isDefined() {
			return objfile.ParseFunction(info.data())
		}
	}
	t.fail(fmt.Errorf("the function %s has no description", function.name()))
	return objfile.Function{}
}

// addRecord adds a runtime._func.
func (t *functionTables) addRecord(function symbol) {
	info := t.info(function)
	var tables, data []uint32
	for _, table := range function.allAux(objfile.PCData) {
		tables = append(tables, t.addTable(table))
	}
	for _, item := range function.allAux(objfile.FuncData) {
		data = append(data, t.addData(item))
	}
	if len(info.Inlined) > 0 {
		for len(tables) <= inlineTableIndex {
			tables = append(tables, 0)
		}
		for len(data) <= inlineTreeIndex {
			data = append(data, noData)
		}
		tables[inlineTableIndex] = t.addTable(function.aux(objfile.PCInline))
		data[inlineTreeIndex] = t.addInlineTree(function, info.Inlined)
	}
	t.records = appendWords(t.records,
		t.textOffset(t.addresses[function]), t.addName(function), info.ArgsSize, deferReturnOffset(function),
		t.addTable(function.aux(objfile.PCStack)), t.addTable(function.aux(objfile.PCFile)), t.addTable(function.aux(objfile.PCLine)),
		uint32(len(tables)), t.addUnit(function.unit), info.StartLine)
	t.records = append(t.records, info.ID, info.Flags, 0, byte(len(data)))
	t.records = appendWords(appendWords(t.records, tables...), data...)
}

// deferReturnOffset returns where a function goes on after a recovered panic, or 0 if it defers nothing.
func deferReturnOffset(function symbol) uint32 {
	for r := range function.relocs() {
		if r.Kind != objfile.Call {
			continue
		}
		if callee := function.target(r); callee.unit != nil && callee.name() == "runtime.deferreturn" {
			return r.Offset - 1
		}
	}
	return 0
}

func (t *functionTables) addName(function symbol) uint32 {
	offset := len(t.names)
	t.names = append(append(t.names, function.name()...), 0)
	return uint32(offset)
}

func (t *functionTables) addTable(table symbol) uint32 {
	if !table.isDefined() || table.size() == 0 {
		return 0
	}
	if _, ok := t.tableOffsets[table]; !ok {
		t.tableOffsets[table] = uint32(len(t.pcTables))
		t.pcTables = append(t.pcTables, table.data()...)
	}
	return t.tableOffsets[table]
}

func (t *functionTables) addData(item symbol) uint32 {
	if item.unit == nil {
		return noData
	}
	if !item.isDefined() {
		t.fail(fmt.Errorf("only the linker can provide %s", item.name()))
		return noData
	}
	if _, ok := t.dataOffset[item]; !ok {
		offset := t.data.reserve(item.size(), wordSize)
		copy(t.data.from(offset), item.data())
		t.relocate(item, 0, t.data.from(offset)) // its references do not depend on its own address
		t.dataOffset[item] = uint32(offset)
	}
	return t.dataOffset[item]
}

// addInlineTree adds an array of runtime.inlinedCall.
func (t *functionTables) addInlineTree(function symbol, calls []objfile.InlinedCall) uint32 {
	var tree []byte
	for _, call := range calls {
		callee := t.current(function.unit.resolve(call.Callee))
		info := t.info(callee)
		tree = appendWords(tree, uint32(info.ID), t.addName(callee), call.ParentPC, info.StartLine)
	}
	return uint32(t.data.add(tree))
}

// addUnit returns the place of an object file's first entry in units.
func (t *functionTables) addUnit(u *unit) uint32 {
	if _, ok := t.unitOffsets[u]; !ok {
		t.unitOffsets[u] = uint32(len(t.units) / 4)
		for _, name := range u.SourceFiles() {
			if rest, ok := strings.CutPrefix(name, "$GOROOT/"); ok && t.base.link.FinalGOROOT != "" {
				name = path.Join(t.base.link.FinalGOROOT, rest)
			}
			t.units = appendWords(t.units, uint32(len(t.files)))
			t.files = append(append(t.files, name...), 0)
		}
	}
	return t.unitOffsets[u]
}

// buckets returns the table with which the runtime finds the function at an address. For each page
// of code it has a function's number, and how many functions further each sixteenth of the page begins.
func (t *functionTables) buckets() (table []byte) {
	const step = pageSize / 16
	var current, firstOfPage int
	for address := t.code.start; address < alignUp(t.code.end(), pageSize); address += step {
		for current+1 < len(t.functions) && t.addresses[t.functions[current+1]] <= address {
			current++
		}
		if address%pageSize == 0 {
			table, firstOfPage = appendWords(table, uint32(current)), current
		}
		table = append(table, byte(current-firstOfPage))
	}
	return table
}
