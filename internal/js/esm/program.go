package esm

import (
	"bytes"
	"encoding/gob"
	"maps"
	"slices"
)

// A Node is a module together with what its specifiers resolve to. It is immutable.
type Node struct {
	Path    string // identifies it in a program and in a runtime
	Module  *Module
	Imports map[string]Target
}

// A Target is what a specifier resolves to.
type Target struct {
	Path     string // of a node, or an alias of one
	External bool   // Path is a name that the host supplies
}

// A Program is a closed graph of modules. It is immutable. Its fields are hidden
// because compiler.Program is this type under another name.
type Program struct {
	entries []string
	nodes   map[string]*Node
	aliases map[string]string
	likely  map[string]*Node // modules that the next program to be loaded is likely to have
}

// NewProgram takes over its arguments. Aliases lead from a package's file to the
// node that it was bundled into.
func NewProgram(entry string, nodes map[string]*Node, aliases map[string]string) *Program {
	return &Program{entries: []string{entry}, nodes: nodes, aliases: aliases}
}

// Entry is the module that is evaluated last, or nil if there is none.
func (p *Program) Entry() *Node {
	if len(p.entries) == 0 {
		return nil
	}
	return p.node(Target{Path: p.entries[len(p.entries)-1]})
}

func (p *Program) node(t Target) *Node {
	if t.External {
		return nil
	}
	if n := p.nodes[t.Path]; n != nil {
		return n
	}
	return p.nodes[p.aliases[t.Path]]
}

// Packages returns the part of p that runs before any of the app's own code. Loading it also
// prepares the other modules of p, in ways that no script can observe.
func (p *Program) Packages() *Program {
	first := &Program{nodes: map[string]*Node{}, likely: p.nodes}
	for _, path := range p.aliases {
		p.collect(p.nodes[path], first.nodes)
	}
	seen := map[*Node]bool{}
	// The search ends at the first of the app's own modules that would run. A module that is
	// reached again through a cycle does not run at that point, so it does not end the search.
	var search func(n *Node) (more bool)
	search = func(n *Node) bool {
		if n == nil || seen[n] {
			return n != nil
		}
		seen[n] = true
		if n.Module.Package {
			if p.awaits(n, map[*Node]bool{}) { // the modules after it start before it has finished
				return false
			}
			first.entries = append(first.entries, n.Path)
			return true
		}
		for _, r := range n.Module.Requests {
			if !search(p.node(n.Imports[r.Specifier])) {
				break
			}
		}
		return false
	}
	search(p.Entry())
	return first
}

// awaits reports whether n, or a module that it imports, has a top-level await.
func (p *Program) awaits(n *Node, seen map[*Node]bool) bool {
	if n == nil || seen[n] {
		return false
	}
	seen[n] = true
	return n.Module.hasAwait || slices.ContainsFunc(n.Module.Requests, func(r Request) bool {
		return p.awaits(p.node(n.Imports[r.Specifier]), seen)
	})
}

func (p *Program) collect(n *Node, into map[string]*Node) {
	if n != nil && into[n.Path] == nil {
		into[n.Path] = n
		for _, t := range n.Imports {
			p.collect(p.node(t), into)
		}
	}
}

// Equal reports whether both run the same code.
func (p *Program) Equal(q *Program) bool {
	return slices.Equal(p.entries, q.entries) && maps.Equal(p.aliases, q.aliases) && maps.EqualFunc(p.nodes, q.nodes, func(a, b *Node) bool {
		return a == b || a.Module.id == b.Module.id && maps.Equal(a.Imports, b.Imports)
	})
}

// Externals lists the names that the host has to supply, sorted.
func (p *Program) Externals() []string {
	names := map[string]bool{}
	for _, n := range p.nodes {
		for _, t := range n.Imports {
			if t.External {
				names[t.Path] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// Exports lists the entry's exports, sorted, as far as they are known without running it.
func (p *Program) Exports() []string {
	names := map[string]bool{}
	if entry := p.Entry(); entry != nil {
		p.exportNames(entry, names, map[*Node]bool{}, func(Target) []string { return nil })
	}
	return slices.Sorted(maps.Keys(names))
}

// exportNames adds n's exports to names. It calls late for the exports of an external or
// CommonJS module, which are not known statically.
func (p *Program) exportNames(n *Node, names map[string]bool, seen map[*Node]bool, late func(Target) []string) {
	own := len(seen) == 0
	add := func(name string) {
		if own || name != "default" {
			names[name] = true
		}
	}
	seen[n] = true
	for name := range n.Module.exports {
		add(name)
	}
	own = false
	for _, specifier := range n.Module.stars {
		t := n.Imports[specifier]
		if from := p.node(t); from == nil || from.Module.CommonJS {
			for _, name := range late(t) {
				add(name)
			}
		} else if !seen[from] {
			p.exportNames(from, names, seen, late)
		}
	}
}

// An origin is where an export is defined: a local binding of a node, or else a
// name that has to be looked up when the target has run.
type origin struct {
	target      Target
	local, name string
}

type step struct {
	node *Node
	name string
}

// resolve follows re-exports to the origin of a name. The exports of an external or CommonJS
// module are not known statically, so the has function decides whether `export *` passes the
// name on from one.
func (p *Program) resolve(t Target, name string, has func(Target, string) bool, path []step) (origin, bool) {
	n := p.node(t)
	if n == nil || n.Module.CommonJS || name == namespace {
		return origin{target: t, name: name}, true
	}
	if slices.Contains(path, step{n, name}) {
		return origin{}, false
	}
	e, ok := n.Module.exports[name]
	if ok && e.imported == nil {
		return origin{target: t, local: e.local}, true
	}
	path = append(path, step{n, name})
	if ok {
		return p.resolve(n.Imports[e.imported.Specifier], e.imported.name, has, path)
	}
	for _, specifier := range n.Module.stars {
		o, ok := p.resolve(n.Imports[specifier], name, has, path)
		if ok && name != "default" && (o.local != "" || o.name == namespace || has(o.target, o.name)) {
			return o, true
		}
	}
	return origin{}, false
}

// A MissingExport is an import of a name that its module does not export.
type MissingExport struct {
	Importer *Node
	From     Request
	Name     string
}

// Check finds the names that n imports and their module does not export. Like bundlers, it
// allows a name that n only exports again, since that may be a TypeScript type.
func (p *Program) Check(n *Node) (missing []MissingExport) {
	for i := range n.Module.imports {
		in := &n.Module.imports[i]
		if _, ok := p.resolve(n.Imports[in.Specifier], in.name, func(Target, string) bool { return true }, nil); !ok && !n.Module.reexports(in) {
			missing = append(missing, MissingExport{n, in.Request, in.name})
		}
	}
	return missing
}

func (m *Module) reexports(in *importedName) bool {
	for _, e := range m.exports {
		if e.imported == in {
			return true
		}
	}
	return false
}

type encodedProgram struct {
	Entries []string
	Aliases map[string]string
	Texts   map[string]Text
	Imports map[string]map[string]Target
}

// GobEncode lets a program be sent to another process.
func (p *Program) GobEncode() ([]byte, error) {
	e := encodedProgram{p.entries, p.aliases, map[string]Text{}, map[string]map[string]Target{}}
	for path, n := range p.nodes {
		e.Texts[path], e.Imports[path] = n.Module.Text, n.Imports
	}
	var out bytes.Buffer
	err := gob.NewEncoder(&out).Encode(e)
	return out.Bytes(), err
}

// GobDecode restores a program from GobEncode by compiling its modules again.
func (p *Program) GobDecode(data []byte) error {
	var e encodedProgram
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&e); err != nil {
		return err
	}
	*p = Program{entries: e.Entries, nodes: map[string]*Node{}, aliases: e.Aliases}
	for path, text := range e.Texts {
		m, err := Compile(text)
		if err != nil {
			return err
		}
		p.nodes[path] = &Node{path, m, e.Imports[path]}
	}
	return nil
}
