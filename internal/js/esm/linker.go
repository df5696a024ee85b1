package esm

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// A Linker holds the module instances of one runtime. Only that runtime's event
// loop may use it.
type Linker struct {
	rt        *sobek.Runtime
	byPath    map[string]*instance
	byID      map[string]*instance
	byRecord  map[sobek.ModuleRecord]*instance
	externals map[string]*instance
	bindings  map[string]func() sobek.Value
	prepared  map[*Module]sobek.CyclicModuleInstance
	turns     int // how many modules a top-level await has delayed so far
}

// NewLinker prepares rt for modules. It calls meta for a module's import.meta
// when that is first used.
func NewLinker(rt *sobek.Runtime, meta func(*Node) []sobek.MetaProperty) *Linker {
	l := &Linker{
		rt: rt, byPath: map[string]*instance{}, byID: map[string]*instance{}, byRecord: map[sobek.ModuleRecord]*instance{},
		externals: map[string]*instance{}, bindings: map[string]func() sobek.Value{}, prepared: map[*Module]sobek.CyclicModuleInstance{},
	}
	l.register()
	rt.SetGetImportMetaProperties(func(r sobek.ModuleRecord) []sobek.MetaProperty { return meta(l.byRecord[r].node) })
	rt.SetImportModuleDynamically(l.importDynamically)
	return l
}

// Provide supplies an external module, whose exports are the properties of an object.
func (l *Linker) Provide(name string, exports *sobek.Object) {
	l.externals[name] = &instance{linker: l, object: exports, status: evaluated}
}

// Load evaluates the modules of a program that the runtime has not yet run, and calls done
// with the entry's namespace. With a top-level await, done may be called after Load has
// returned.
func (l *Linker) Load(p *Program, done func(namespace *sobek.Object, err error)) {
	entry := &instance{linker: l, object: l.rt.NewObject(), program: p}
	for _, path := range p.entries {
		in, err := l.link(p, Target{Path: path})
		if err != nil {
			done(nil, err)
			return
		}
		entry.deps = append(entry.deps, in)
	}
	entry.evaluate()
	l.prepare(p.likely)
	entry.whenSettled(func() {
		switch {
		case entry.thrown != nil:
			done(nil, jserror.FromValue(l.rt, entry.thrown))
		case len(entry.deps) == 0:
			done(entry.object, nil)
		default:
			done(entry.deps[len(entry.deps)-1].namespace(), nil)
		}
	})
}

// link instantiates a module and all that it imports. If that fails, the runtime
// is as it was, so that a later load can succeed.
func (l *Linker) link(p *Program, t Target) (*instance, error) {
	var fresh []*instance
	in, err := l.instantiate(p, t, map[*instance]bool{}, &fresh)
	for _, in := range fresh {
		if err == nil {
			err = in.checkExternalImports()
		}
	}
	if err != nil {
		for _, in := range fresh {
			delete(l.byPath, in.node.Path)
		}
	}
	return in, err
}

func (l *Linker) instantiate(p *Program, t Target, checked map[*instance]bool, fresh *[]*instance) (*instance, error) {
	n := p.node(t)
	if n == nil {
		if in := l.externals[t.Path]; in != nil {
			return in, nil
		}
		return nil, fmt.Errorf("the host supplies no module %q", t.Path)
	}
	in := l.byPath[n.Path]
	switch {
	case in == nil:
		code, hasRun, err := l.codeOf(n.Module)
		if err != nil {
			return nil, jserror.From(l.rt, err)
		}
		in = &instance{linker: l, program: p, node: n, code: code, hasRun: hasRun}
		l.byPath[n.Path], l.byID[n.Module.id], l.byRecord[n.Module.record] = in, in, in
		*fresh = append(*fresh, in)
	case in.node.Module.id != n.Module.id:
		return nil, fmt.Errorf("%s is already loaded here with other content: use a new context", n.Module.Name)
	case in.program == p || checked[in]:
		return in, nil
	default:
		checked[in] = true // its imports must be the same as well
	}
	for _, r := range n.Module.Requests {
		dep, err := l.instantiate(p, n.Imports[r.Specifier], checked, fresh)
		if err != nil {
			return nil, err
		}
		if in.program == p {
			in.deps = append(in.deps, dep)
		}
	}
	return in, nil
}

func (l *Linker) instanceOf(p *Program, t Target) *instance {
	if n := p.node(t); n != nil {
		return l.byPath[n.Path]
	}
	return l.externals[t.Path]
}

func (l *Linker) importDynamically(referrer any, specifier sobek.Value, capability any) {
	var in *instance
	err := fmt.Errorf("import(%q) works only in a module", specifier)
	if record, ok := referrer.(sobek.ModuleRecord); ok {
		from := l.byRecord[record]
		if t, ok := from.program.dynamicTarget(from.node, specifier.String()); ok {
			in, err = l.link(from.program, t)
		} else {
			err = fmt.Errorf("cannot find module %q from %s", specifier, from.node.Module.Name)
		}
	}
	if err != nil {
		l.rt.FinishLoadingImportModule(referrer, specifier, capability, nil, l.rt.NewTypeError("%s", err))
		return
	}
	l.rt.FinishLoadingImportModule(referrer, specifier, capability, in, nil)
}

// dynamicTarget finds a computed specifier among the program's own modules.
// A running program never reads files.
func (p *Program) dynamicTarget(from *Node, specifier string) (Target, bool) {
	if t, ok := from.Imports[specifier]; ok {
		return t, true
	}
	if strings.HasPrefix(specifier, ".") {
		for _, path := range Candidates(filepath.Join(filepath.Dir(from.Path), specifier)) {
			if p.nodes[path] != nil {
				return Target{Path: path}, true
			}
		}
	}
	return Target{}, false
}

// Candidates lists the files that an import of path may mean, in order of preference.
func Candidates(path string) []string {
	all := []string{path}
	switch ext := filepath.Ext(path); ext {
	case ".js", ".jsx": // TypeScript imports name the compiled file
		all = append(all, strings.TrimSuffix(path, ext)+".ts", strings.TrimSuffix(path, ext)+".tsx")
	case ".mjs", ".cjs":
		all = append(all, strings.TrimSuffix(path, "js")+"ts")
	}
	for _, stem := range []string{path, path + string(filepath.Separator) + "index"} {
		for _, ext := range filekind.ImportExtensions() {
			all = append(all, stem+ext)
		}
	}
	return all
}
