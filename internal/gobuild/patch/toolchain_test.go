package patch

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// These tests compare what the package knows with the source of the toolchain that runs them.
// For a new release of Go, they show what has to be added.

func thisToolchain(t *testing.T) (r release, source string) {
	out, err := exec.Command("go", "env", "GOVERSION", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	version, root, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	if r, err = findRelease(version); err != nil {
		t.Fatal(err)
	}
	return r, filepath.Join(root, "src")
}

func TestModuleHasTheRuntimesFields(t *testing.T) {
	r, source := thisToolchain(t)
	file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(source, "runtime/symtab.go"), nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for node := range ast.Preorder(file) {
		spec, ok := node.(*ast.TypeSpec)
		if !ok || spec.Name.Name != "moduledata" {
			continue
		}
		for _, field := range spec.Type.(*ast.StructType).Fields.List {
			size := ""
			if _, isSlice := field.Type.(*ast.ArrayType); isSlice {
				size = ":3"
			} else if name, ok := field.Type.(*ast.Ident); ok {
				size = map[string]string{"string": ":2", "bitvector": ":2", "bool": ":0"}[name.Name]
			}
			for _, name := range field.Names {
				want = append(want, name.Name+size)
			}
		}
	}
	if got := strings.Fields(r.module); !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestRelocationsHaveTheToolchainsNumbers(t *testing.T) {
	r, source := thisToolchain(t)
	names, err := os.ReadFile(filepath.Join(source, "cmd/internal/objabi/reloctype_string.go"))
	if err != nil {
		t.Fatal(err)
	}
	for name, kind := range map[string]objfile.RelocKind{
		"ADDR": objfile.Address, "ADDROFF": objfile.SectionOffset, "CALL": objfile.Call, "CALLIND": objfile.IndirectCall,
		"PCREL": objfile.PCRelative, "TLS_LE": objfile.ThreadLocal, "USETYPE": objfile.UseType, "USEIFACE": objfile.UseInterface,
		"USEIFACEMETHOD": objfile.UseMethod, "USENAMEDMETHOD": objfile.UseNamedMethod, "METHODOFF": objfile.MethodOffset,
		"KEEP": objfile.Keep, "INITORDER": r.initOrder,
	} {
		if !strings.Contains(string(names), fmt.Sprintf("x[R_%s-%d]", name, kind)) {
			t.Errorf("R_%s is not %d", name, kind)
		}
	}
}
