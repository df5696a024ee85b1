package compile

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/jsonc"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A Node compiles one JavaScript or TypeScript program for Node.js, again and again.
//
// Each of the project's files is transformed by itself, and only again after
// [Node.Changed] has named it. npm packages are left for Node.js to load.
// It is not safe for concurrent use.
type Node struct {
	files    files
	entry    string
	configs  *tsconfigs
	resolver *nodeResolver
	tsc      *metadataCompiler
	units    map[string]*nodeUnit
	inputs   report.Inputs
	relink   bool // files came or went, so imports may lead elsewhere
}

// A NodeProgram is the project's part of a program, for a loader in Node.js.
// It is immutable, and safe for concurrent use.
type NodeProgram struct {
	Entry string `json:"entry"`
	// CommonJS says that every module is CommonJS, as after tsc in a package that
	// does not have the type "module".
	CommonJS bool `json:"commonJS"`
	// Modules are keyed by absolute path.
	Modules map[string]NodeModule `json:"modules"`
	// Packages are those that run, in this order, before any of the project's code
	// has had an effect. A process can load them ahead of time with the same result.
	Packages []NodePackage `json:"packages"`

	root  string
	tsc   *metadataCompiler
	links linkGraph
}

// A NodeModule is one file as JavaScript, with an inline source map. The loader
// supplies its import.meta: as module.meta, or by the global function __watchdMeta.
type NodeModule struct {
	Code     string `json:"code"`
	CommonJS bool   `json:"commonJS"`
	// Imports are the specifiers that lead to files of the project, with their paths.
	Imports map[string]string `json:"imports"`
}

// A NodePackage is an import of an npm package or of a built-in module.
type NodePackage struct {
	Specifier string `json:"specifier"`
	Importer  string `json:"importer"`
	Required  bool   `json:"required"` // by require, as opposed to import
}

// NewNode returns a compiler for an entry file in dir. It has not read anything yet.
func NewNode(dir, entry string) *Node {
	n := &Node{files: newFiles(dir, nil), entry: entry, units: map[string]*nodeUnit{}}
	n.configs, n.tsc = newTSConfigs(n.files), &metadataCompiler{files: n.files}
	n.resolver = newNodeResolver(n.files, n.configs)
	return n
}

// Inputs returns what the last compile depended on, whether or not it succeeded.
func (n *Node) Inputs() report.Inputs { return n.inputs }

// Changed is like [Script.Changed].
func (n *Node) Changed(path string) bool {
	known := n.units[path] != nil || n.units[path+rawSuffix] != nil
	delete(n.units, path)
	delete(n.units, path+rawSuffix)
	// Decorator metadata may depend on a type in any file.
	retyped := (isTypeScript(path) || n.configs.read(path) || filepath.Base(path) == "package.json") && n.tsc.forget()
	if retyped {
		maps.DeleteFunc(n.units, func(_ string, u *nodeUnit) bool { return u.withMetadata != nil })
	}
	switch {
	case n.configs.read(path):
		clear(n.units)
		n.configs = newTSConfigs(n.files)
	case known && n.files.isFile(path) && filepath.Base(path) != "package.json":
		return true
	case !known && !n.resolver.dependsOn(path) && !mayShadow(path, n.units):
		return retyped
	}
	n.relink = true
	return true
}

// Compile returns the program as it is now. The error is [report.Diagnostics], or that of ctx.
func (n *Node) Compile(ctx context.Context) (*NodeProgram, error) {
	if n.relink {
		n.relink, n.resolver = false, newNodeResolver(n.files, n.configs)
		for _, u := range n.units {
			u.links = nil
		}
	}
	reached, err := n.walk(ctx)
	if err != nil {
		return nil, err
	}
	p := &NodeProgram{Entry: reached[0].key, Modules: make(map[string]NodeModule, len(reached)), root: n.files.root, tsc: n.tsc}
	p.CommonJS = n.suitsCommonJS(reached)
	n.inputs = n.resolver.inputs()
	inParallel(reached, func(u *nodeUnit) { u.build(u.isCommonJS(p.CommonJS)) })

	var problems failure
	for _, u := range reached {
		n.inputs.Files = append(n.inputs.Files, u.path)
		commonJS := u.isCommonJS(p.CommonJS)
		built := u.build(commonJS)
		problems.diagnostics = slices.Concat(problems.diagnostics, built.errors, u.links.errors)
		p.Modules[u.key] = NodeModule{u.linkedCode(built, u.links.files), commonJS, u.links.files}
	}
	if err := problems.err(); err != nil {
		return nil, err
	}
	n.leadingPackages(p, reached[0], map[*nodeUnit]bool{})
	p.links = newLinkGraph(p, n.units)
	return p, nil
}

// walk brings every unit that the entry reaches up to date, and returns them with the entry's
// unit first.
func (n *Node) walk(ctx context.Context) (reached []*nodeUnit, err error) {
	seen := make(map[string]bool, len(n.units))
	for level := []string{n.files.real(n.files.abs(n.entry))}; len(level) > 0; {
		from := len(reached)
		for _, key := range level {
			if !seen[key] && !isBinaryModule(key) {
				seen[key] = true
				if n.units[key] == nil {
					n.units[key] = newNodeUnit(n.files, key)
					n.units[key].isEntry = len(reached) == 0
				}
				reached = append(reached, n.units[key])
			}
		}
		if stale := slices.DeleteFunc(slices.Clone(reached[from:]), func(u *nodeUnit) bool { return u.links != nil }); len(stale) > 0 {
			inParallel(stale, func(u *nodeUnit) { u.scan(n.configs) })
			commonJS := n.prefersCommonJS(reached[0])
			inParallel(stale, func(u *nodeUnit) { u.addMetadata(n.configs, n.tsc, commonJS) })
			n.resolver.link(stale)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		level = nil
		for _, u := range reached[from:] {
			level = append(level, slices.Sorted(maps.Values(u.links.files))...)
		}
	}
	if len(reached) == 0 {
		return nil, report.Diagnostics{{File: n.entry, Message: "the entry must be JavaScript or TypeScript"}}
	}
	maps.DeleteFunc(n.units, func(key string, _ *nodeUnit) bool { return !seen[key] })
	return reached, nil
}

// suitsCommonJS reports whether the whole program should be compiled as CommonJS. It decides
// as tsc and Node.js do, except where CommonJS cannot work: with a top-level await, or with a
// package that can be imported but not required.
func (n *Node) suitsCommonJS(reached []*nodeUnit) bool {
	if !n.prefersCommonJS(reached[0]) {
		return false
	}
	inParallel(reached, func(u *nodeUnit) { u.build(true) })
	return !slices.ContainsFunc(reached, func(u *nodeUnit) bool { return u.links.importOnly || u.build(true).awaits() })
}

// prefersCommonJS reports whether tsc and Node.js would take the entry for CommonJS.
func (n *Node) prefersCommonJS(entry *nodeUnit) bool {
	kind, declared := n.packageType(filepath.Dir(entry.path))
	switch ext := filepath.Ext(entry.path); {
	case ext == ".cjs", ext == ".cts":
	case ext == ".mjs", ext == ".mts", kind == "module":
		return false
	case entry.syntax == moduleSyntax && (!declared || ext == ".js" && kind != "commonjs"):
		return false
	}
	return true
}

// packageType returns the "type" field of the nearest package.json, and whether there is such a file.
func (n *Node) packageType(dir string) (kind string, found bool) {
	path := filepath.Join(dir, "package.json")
	if text, err := textfile.Read(path); err == nil {
		var manifest struct{ Type string }
		_ = jsonc.Unmarshal(text, &manifest) // Node.js reports a broken one
		n.resolver.missing[path] = true
		return manifest.Type, true
	}
	if dir == filepath.Dir(dir) {
		return "", false
	}
	return n.packageType(filepath.Dir(dir))
}

// leadingPackages adds to p.Packages, in the order of evaluation, the packages that load
// before the project's own code has any effect. It reports whether u runs to its end without
// such an effect, so that the search can go on.
func (n *Node) leadingPackages(p *NodeProgram, u *nodeUnit, seen map[*nodeUnit]bool) bool {
	if u == nil || seen[u] {
		return u != nil
	}
	seen[u] = true
	commonJS := p.Modules[u.key].CommonJS
	for _, specifier := range u.leadingImports() {
		if key, own := u.links.files[specifier]; own {
			if !n.leadingPackages(p, n.units[key], seen) {
				return false
			}
		} else if next := (NodePackage{specifier, u.path, commonJS}); specifier != workersModule && !slices.ContainsFunc(p.Packages, next.same) {
			p.Packages = append(p.Packages, next)
		}
	}
	return u.inert
}

func (a NodePackage) same(b NodePackage) bool {
	return a.Specifier == b.Specifier && a.Required == b.Required && filepath.Dir(a.Importer) == filepath.Dir(b.Importer)
}

// Resolve finds the file for a specifier that the program has computed while it
// runs. It returns "" if the project has none.
func (p *NodeProgram) Resolve(importer, specifier string) string {
	return NewNode(p.root, "").resolver.findOwn(filepath.Dir(importer), specifier)
}

// Module compiles a file that the program asks for while it runs, from the disk as it is now.
// The result is CommonJS if that is required, and otherwise has the format that the file is written in.
func (p *NodeProgram) Module(path string, required bool) (NodeModule, error) {
	n := NewNode(p.root, "")
	u := newNodeUnit(n.files, path)
	u.scan(n.configs)
	u.addMetadata(n.configs, p.tsc, required)
	m := NodeModule{CommonJS: u.isCommonJS(required), Imports: map[string]string{}}
	built := u.build(m.CommonJS)
	if built.errors != nil {
		return m, built.errors
	}
	for _, in := range u.imports {
		if key := n.resolver.findOwn(filepath.Dir(u.path), in.specifier); key != "" {
			m.Imports[in.specifier] = key
		}
	}
	m.Code = u.linkedCode(built, m.Imports)
	return m, nil
}

// Imported is like [NodeProgram.Module], for a file that the program imports. In a CommonJS program the result
// is CommonJS too, so that there is one instance of the module, unless the file has a top-level await.
func (p *NodeProgram) Imported(path string) (NodeModule, error) {
	m, err := p.Module(path, p.CommonJS)
	if all, failed := errors.AsType[report.Diagnostics](err); failed && (nodeBuild{errors: all}).awaits() {
		return p.Module(path, false)
	}
	return m, err
}
