// Package released_test keeps what has been released working: the exported API, flags,
// configuration keys, events, the status and the smoke report. The files in testdata
// were made with the released code. A later release adds to them, and removes nothing.
package released_test

import (
	"bufio"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

const module = "github.com/watchd-dev/watchd"

// Each baseline was written with: GOFLAGS=-trimpath apidiff -w FILE PACKAGE
func TestExportedAPIIsCompatible(t *testing.T) {
	t.Parallel()
	baselines := map[string]*types.Package{}
	var paths []string
	files, _ := filepath.Glob("testdata/api/*.apidiff")
	for _, file := range files {
		old := readBaseline(t, file)
		baselines[old.Path()], paths = old, append(paths, old.Path())
	}
	current, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, paths...)
	if err != nil || len(current) != 7 || packages.PrintErrors(current) > 0 {
		t.Fatalf("loaded %d packages: %v", len(current), err)
	}
	for _, pkg := range current {
		for _, change := range apidiff.Changes(baselines[pkg.PkgPath], inlineAliases(pkg.Types)).Changes {
			if !change.Compatible {
				t.Errorf("%s: %s", pkg.PkgPath, change.Message)
			}
		}
	}
}

func readBaseline(t *testing.T, file string) *types.Package {
	f, err := os.Open(file)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	r := bufio.NewReader(f)
	path, _ := r.ReadString('\n')
	pkg, err := gcexportdata.Read(r, token.NewFileSet(), map[string]*types.Package{}, strings.TrimSpace(path))
	if err != nil {
		t.Fatal(err)
	}
	return pkg
}

// inlineAliases returns a package as its users see it: each alias of an internal type becomes
// a type of the package itself. By itself, apidiff calls such an alias incompatible with the
// type that it replaced, and does not look at the fields and methods behind it.
func inlineAliases(pkg *types.Package) *types.Package {
	c := copier{to: types.NewPackage(pkg.Path(), pkg.Name()), copies: map[*types.Named]*types.Named{}}
	hasAlias := false
	for _, name := range pkg.Scope().Names() {
		declared, isType := pkg.Scope().Lookup(name).(*types.TypeName)
		if !isType {
			continue
		}
		named, ok := types.Unalias(declared.Type()).(*types.Named)
		internal := ok && declared.IsAlias() && declared.Exported() && strings.HasPrefix(named.Obj().Pkg().Path(), module+"/internal/")
		if internal || ok && !declared.IsAlias() {
			hasAlias = hasAlias || internal
			c.copies[named] = types.NewNamed(types.NewTypeName(token.NoPos, c.to, name, nil), nil, nil)
		}
	}
	if !hasAlias {
		return pkg
	}
	for original, named := range c.copies {
		named.SetUnderlying(c.copy(original.Underlying()))
		for method := range original.Methods() {
			named.AddMethod(c.function(method))
		}
		c.to.Scope().Insert(named.Obj())
	}
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Func:
			c.to.Scope().Insert(c.function(object))
		case *types.Const:
			c.to.Scope().Insert(types.NewConst(token.NoPos, c.to, name, c.copy(object.Type()), object.Val()))
		case *types.Var:
			c.to.Scope().Insert(c.variable(object))
		}
	}
	return c.to
}

// A copier rebuilds types so that they refer to the copies of named types.
type copier struct {
	to     *types.Package
	copies map[*types.Named]*types.Named
}

func (c copier) copy(original types.Type) types.Type {
	switch t := types.Unalias(original).(type) {
	case *types.Named:
		if named := c.copies[t]; named != nil {
			return named
		}
	case *types.Pointer:
		return types.NewPointer(c.copy(t.Elem()))
	case *types.Slice:
		return types.NewSlice(c.copy(t.Elem()))
	case *types.Map:
		return types.NewMap(c.copy(t.Key()), c.copy(t.Elem()))
	case *types.Struct:
		var fields []*types.Var
		for f := range t.Fields() {
			fields = append(fields, types.NewField(token.NoPos, c.to, f.Name(), c.copy(f.Type()), f.Embedded()))
		}
		return types.NewStruct(fields, nil)
	case *types.Signature:
		return types.NewSignatureType(c.variable(t.Recv()), nil, nil, c.tuple(t.Params()), c.tuple(t.Results()), t.Variadic())
	}
	return original
}

func (c copier) function(f *types.Func) *types.Func {
	return types.NewFunc(token.NoPos, c.to, f.Name(), c.copy(f.Type()).(*types.Signature))
}

func (c copier) variable(v *types.Var) *types.Var {
	if v == nil {
		return nil
	}
	return types.NewVar(token.NoPos, c.to, v.Name(), c.copy(v.Type()))
}

func (c copier) tuple(t *types.Tuple) *types.Tuple {
	var all []*types.Var
	for v := range t.Variables() {
		all = append(all, c.variable(v))
	}
	return types.NewTuple(all...)
}
