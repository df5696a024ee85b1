package patch

import (
	"fmt"
	"go/version"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A release is what differs between the releases of Go.
type release struct {
	// module lists the fields of runtime.moduledata. After a colon is the size in words, if that is not 1.
	module string
	// initOrder is the relocation that orders the initialisation of two packages.
	initOrder objfile.RelocKind
	// stepsOverTypes says that the runtime finds each listed type by the size of the one before, which counts its methods.
	stepsOverTypes bool
}

const (
	moduleStart = "pcHeader funcnametab:3 cutab:3 filetab:3 pctab:3 pclntable:3 ftab:3 findfunctab minpc maxpc text etext " +
		"noptrdata enoptrdata data edata bss ebss noptrbss enoptrbss covctrs ecovctrs end gcdata gcbss "
	moduleEnd = " ptab:3 pluginpath:2 pkghashes:3 inittasks:3 modulename:2 modulehashes:3 hasmain bad:0 gcdatamask:2 gcbssmask:2 typemap next"
)

func findRelease(goVersion string) (release, error) {
	switch version.Lang(goVersion) {
	case "go1.26":
		return release{moduleStart + "types etypes rodata gofunc epclntab textsectmap:3 typelinks:3 itablinks:3" + moduleEnd, 99, false}, nil
	case "go1.27":
		return release{moduleStart + "types typedesclen etypes itaboffset itabsize rodata gofunc epclntab textsectmap:3" + moduleEnd, 102, true}, nil
	}
	return release{}, fmt.Errorf("%s is not a known toolchain", goVersion)
}

// moduleFields returns the offset of each field of runtime.moduledata, and the size of the whole.
func (r release) moduleFields() (offsets map[string]uint64, size uint64) {
	offsets = map[string]uint64{}
	for field := range strings.FieldsSeq(r.module) {
		name, count, _ := strings.Cut(field, ":")
		words, err := strconv.ParseUint(count, 10, 8)
		if err != nil {
			words = 1
		}
		offsets[name] = size
		size += words * wordSize
	}
	return offsets, size
}

var builtinEntry = regexp.MustCompile(`(?m)^\t\{"(.+)", ([01])\},$`)

// readBuiltins lists the symbols that object files refer to by their place in a list of the toolchain.
func readBuiltins(goroot string) (all []nameKey, err error) {
	source, err := os.ReadFile(filepath.Join(goroot, "src/cmd/internal/goobj/builtinlist.go"))
	if err != nil {
		return nil, fmt.Errorf("the toolchain lacks its source: %w", err)
	}
	for _, m := range builtinEntry.FindAllStringSubmatch(string(source), -1) {
		all = append(all, keyOf(m[1], uint16(m[2][0]-'0')))
	}
	return all, nil
}
