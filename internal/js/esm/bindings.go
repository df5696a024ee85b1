package esm

import (
	"fmt"
	"maps"
	"slices"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// importTable is the one module that, as sobek sees it, every module imports from.
// It exports any key. In each runtime, its instance is that runtime's [Linker].
type importTable struct{ recordStub }

// recordStub implements, as no-ops, the methods of sobek's module interfaces that our own
// records do not need.
type recordStub struct{}

func (recordStub) Link() error                                                 { return nil }
func (recordStub) Evaluate(*sobek.Runtime) *sobek.Promise                      { return nil }
func (recordStub) RequestedModules() []string                                  { return nil }
func (recordStub) InitializeEnvironment() error                                { return nil }
func (recordStub) HasTLA() bool                                                { return false }
func (recordStub) GetExportedNames(func([]string), ...sobek.ModuleRecord) bool { return true }

func (importTable) ResolveExport(key string, _ ...sobek.ResolveSetElement) (*sobek.ResolvedBinding, bool) {
	return &sobek.ResolvedBinding{Module: importTable{}, BindingName: key}, false
}

// Instantiate returns the runtime's table, which [Linker.register] has put in a temporary global.
func (importTable) Instantiate(rt *sobek.Runtime) (sobek.CyclicModuleInstance, error) {
	return rt.Get(linkerGlobal).Export().(*table), nil
}

const linkerGlobal = "watchd:linker"

// register makes l the instance of importTable. Evaluating a record is the only
// way into sobek's table of instances.
func (l *Linker) register() {
	_ = l.rt.Set(linkerGlobal, &table{linker: l})
	l.rt.CyclicModuleRecordEvaluate(importTable{}, nil)
	_ = l.rt.GlobalObject().Delete(linkerGlobal)
}

type table struct {
	recordStub
	linker *Linker
}

func (t *table) ExecuteModule(*sobek.Runtime, func(any) error, func(any) error) (sobek.CyclicModuleInstance, error) {
	return t, nil
}

// GetBindingValue runs on every use of an imported name.
func (t *table) GetBindingValue(key string) sobek.Value {
	l := t.linker
	get := l.bindings[key]
	if get == nil {
		importer := l.byID[key[:idLength]]
		in := importer.node.Module.importOf(key)
		get = l.getter(importer.program, importer.node.Imports[in.Specifier], in.name)
		if get == nil { // only `export *` from an external or CommonJS module gets this far
			get = sobek.Undefined
		}
		l.bindings[key] = get
	}
	return get()
}

// getter returns a function that reads an export of the target, or nil if there is no such export.
func (l *Linker) getter(p *Program, t Target, name string) func() sobek.Value {
	o, ok := p.resolve(t, name, func(t Target, name string) bool {
		return slices.Contains(l.instanceOf(p, t).exportNames(), name)
	}, nil)
	if !ok {
		return nil
	}
	owner := l.instanceOf(p, o.target)
	owner.undoEarlyRun()
	switch {
	case o.local != "":
		return func() sobek.Value { return owner.code.GetBindingValue(o.local) }
	case o.name == namespace:
		return func() sobek.Value { return owner.namespace() }
	}
	return func() sobek.Value { return owner.property(o.name) }
}

// property reads an export of an external or CommonJS module.
func (in *instance) property(name string) sobek.Value {
	var exports sobek.Value = in.object
	if in.node != nil {
		exports = in.code.GetBindingValue(in.node.Module.exports["default"].local)
	}
	object, ok := exports.(*sobek.Object)
	if name == "default" && in.node != nil && (!ok || !isCompiledESM(object)) {
		return exports
	}
	if ok {
		if v := object.Get(name); v != nil {
			return v
		}
	}
	return sobek.Undefined()
}

func isCompiledESM(exports *sobek.Object) bool {
	flag := exports.Get("__esModule")
	return flag != nil && flag.ToBoolean() && exports.Get("default") != nil
}

func (in *instance) exportNames() []string {
	if in.node == nil {
		return in.object.Keys()
	}
	names := map[string]bool{}
	in.program.exportNames(in.node, names, map[*Node]bool{}, func(t Target) []string {
		return in.linker.instanceOf(in.program, t).exportNames()
	})
	if in.node.Module.CommonJS && in.status == evaluated {
		if exports, ok := in.code.GetBindingValue(in.node.Module.exports["default"].local).(*sobek.Object); ok {
			for _, name := range exports.Keys() {
				names[name] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// checkExternalImports does for external modules what [Program.Check] does for the rest.
func (in *instance) checkExternalImports() error {
	m := in.node.Module
	for _, imported := range m.imports {
		t := in.node.Imports[imported.Specifier]
		if t.External && imported.name != namespace && !slices.Contains(in.linker.externals[t.Path].exportNames(), imported.name) {
			return &jserror.Error{
				Name: "SyntaxError", Message: fmt.Sprintf("%q has no export named %q", imported.Specifier, imported.name),
				Frames: []jserror.Frame{{File: m.Name, Line: m.Line(imported.Request), Column: 1}},
			}
		}
	}
	return nil
}

func (in *instance) namespace() *sobek.Object { return in.linker.rt.NamespaceObjectFor(in) }

// GetExportedNames lets sobek build the namespace object.
func (in *instance) GetExportedNames(callback func([]string), _ ...sobek.ModuleRecord) bool {
	callback(in.exportNames())
	return true
}

// ResolveExport runs on every use of a property of the namespace object.
func (in *instance) ResolveExport(name string, _ ...sobek.ResolveSetElement) (*sobek.ResolvedBinding, bool) {
	if b, known := in.resolved[name]; known {
		return b, false
	}
	l := in.linker
	get := func() sobek.Value { return in.property(name) }
	if in.node != nil {
		get = l.getter(in.program, Target{Path: in.node.Path}, name)
	}
	if get == nil {
		return nil, false
	}
	b := &sobek.ResolvedBinding{Module: importTable{}, BindingName: fmt.Sprint("#", len(l.bindings))}
	l.bindings[b.BindingName] = func() sobek.Value {
		if v := get(); v != nil {
			return v
		}
		return sobek.Undefined() // a variable that a cycle reads before it is set
	}
	if in.resolved == nil {
		in.resolved = map[string]*sobek.ResolvedBinding{}
	}
	in.resolved[name] = b
	return b, false
}
