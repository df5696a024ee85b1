package compile

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// links is where a unit's imports lead.
type links struct {
	node     *esm.Node
	units    []string
	packages []string
	failure  failure
}

type request struct{ dir, specifier string }

// A resolver finds the file behind a specifier, and remembers it. It is replaced
// whenever files come or go in a way that matters.
//
// Paths and tsconfig aliases take a few stat calls. Packages are left to esbuild,
// in batches, because each of its runs lists directories anew.
type resolver struct {
	files    files
	opts     ScriptOptions
	configs  *tsconfigs
	resolved map[request]string // "" if there is no such file

	missing  map[string]bool // files whose arrival would change a result
	globbed  map[string]bool // directories in which any new file might change a result
	awaiting map[string]bool // packages that did not resolve
}

func newResolver(f files, opts ScriptOptions, configs *tsconfigs) *resolver {
	return &resolver{
		files: f, opts: opts, configs: configs, resolved: map[request]string{},
		missing: map[string]bool{}, globbed: map[string]bool{}, awaiting: map[string]bool{},
	}
}

func (r *resolver) inputs() report.Inputs {
	in := report.Inputs{Files: slices.Sorted(maps.Keys(r.missing)), Trees: slices.Sorted(maps.Keys(r.awaiting))}
	for _, path := range slices.Sorted(maps.Keys(r.configs.found)) {
		if r.configs.found[path] {
			in.Files = append(in.Files, path)
		}
	}
	return in
}

func (r *resolver) dependsOn(path string) bool {
	if r.missing[path] || filepath.Base(path) == "package.json" {
		return true
	}
	for dir := path; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if r.awaiting[dir] || r.globbed[dir] {
			return true
		}
	}
	return false
}

// link resolves the imports of units.
func (r *resolver) link(units []*unit) {
	var forESBuild []request
	for _, u := range units {
		u.links = &links{}
		if u.module == nil {
			continue
		}
		u.links.node = &esm.Node{Path: u.path, Module: u.module, Imports: map[string]esm.Target{}}
		for _, specifier := range specifiers(u.module) {
			req := request{filepath.Dir(u.path), strings.TrimSuffix(specifier, rawSuffix)}
			if !isPath(specifier) && r.opts.External != nil && r.opts.External(specifier, u.module.Name) {
				u.links.node.Imports[specifier] = esm.Target{Path: specifier, External: true}
			} else if _, known := r.resolved[req]; !known {
				r.resolved[req] = r.findFile(req)
				if r.resolved[req] == "" {
					forESBuild = append(forESBuild, req)
				}
			}
		}
	}
	if len(forESBuild) > 0 && r.files.fsys == nil {
		maps.Copy(r.resolved, resolvePackages(r.files.root, forESBuild))
	}
	for _, req := range forESBuild {
		if r.resolved[req] == "" {
			r.watchFor(req)
		}
	}
	for _, u := range units {
		if u.module != nil {
			r.connect(u)
		}
	}
}

func specifiers(m *esm.Module) (all []string) {
	for _, r := range m.Requests {
		all = append(all, r.Specifier)
	}
	for _, specifier := range m.Dynamic {
		if !strings.Contains(specifier, "*") {
			all = append(all, specifier)
		}
	}
	return all
}

func isPath(specifier string) bool {
	first, _, _ := strings.Cut(specifier, "/")
	return first == "." || first == ".." || first == "" || filepath.IsAbs(specifier)
}

func (r *resolver) candidates(req request) (all []string) {
	switch {
	case filepath.IsAbs(req.specifier):
		return esm.Candidates(filepath.Clean(req.specifier))
	case isPath(req.specifier):
		return esm.Candidates(filepath.Join(req.dir, req.specifier))
	}
	for _, path := range r.configs.nearest(req.dir).aliases(req.specifier) {
		all = append(all, esm.Candidates(path)...)
	}
	return all
}

func (r *resolver) findFile(req request) string {
	for _, path := range r.candidates(req) {
		if r.files.isFile(path) {
			target := r.files.real(path)
			if target != path {
				r.missing[path] = true // the symbolic link may be pointed at another file
			}
			return target
		}
	}
	return ""
}

// watchFor records the files and package directories whose arrival would make a request resolve.
func (r *resolver) watchFor(req request) {
	for _, path := range r.candidates(req) {
		r.missing[path] = true
	}
	if !isPath(req.specifier) && !isNodeBuiltin(req.specifier) {
		for _, dir := range packageDirs(r.files.root, req) {
			r.awaiting[dir] = true
		}
	}
}

func (r *resolver) connect(u *unit) {
	l, dir := u.links, filepath.Dir(u.path)
	for i, specifier := range specifiers(u.module) {
		if _, done := l.node.Imports[specifier]; done {
			continue
		}
		plain, raw := strings.CutSuffix(specifier, rawSuffix)
		path := r.resolved[request{dir, plain}]
		switch problem, needsNode := r.refusal(specifier, path); {
		case problem == "" && raw:
			path += rawSuffix
			fallthrough
		case problem == "":
			l.node.Imports[specifier] = esm.Target{Path: path}
			l.add(path)
		case i < len(u.module.Requests): // only static imports: import() fails at run time, where the code may handle it
			d := r.files.locate(u.path, u.module.Line(u.module.Requests[i]), specifier, problem)
			l.failure.add(d, specifier, needsNode)
		}
	}
	for _, pattern := range u.module.Dynamic {
		r.addMatches(l, dir, pattern)
	}
}

// refusal says why an import that resolves to path, or to nothing, cannot be used.
func (r *resolver) refusal(specifier, path string) (problem string, needsNode bool) {
	switch ext := filepath.Ext(path); {
	case path == "" && isNodeBuiltin(specifier), ext == ".node", ext == ".wasm":
		return needsNodeMessage(specifier), true
	case path == "" && (isPath(specifier) || !isPackageName(specifier)):
		return fmt.Sprintf("cannot find %q", specifier), false
	case path == "":
		return fmt.Sprintf("cannot find the package %q; is it installed?", specifier), false
	case r.outside(path) && (isPath(specifier) || !isPackageCode(path)):
		return fmt.Sprintf("%q is outside the directory that this module may import from", specifier), false
	}
	return "", false
}

func (r *resolver) outside(path string) bool {
	return r.opts.Confine && !filepath.IsLocal(r.files.name(path))
}

func (l *links) add(path string) {
	if isPackageCode(path) {
		l.packages = append(l.packages, path)
	} else {
		l.units = append(l.units, path)
	}
}

// addMatches makes every module that import(`./pages/${name}.ts`) may ask for a
// part of the program.
func (r *resolver) addMatches(l *links, dir, pattern string) {
	fixed, _, computed := strings.Cut(pattern, "*")
	if !computed || !strings.HasPrefix(pattern, ".") || !strings.Contains(fixed, "/") {
		return
	}
	cut := strings.LastIndexByte(fixed, '/') + 1
	dir = r.files.real(filepath.Join(dir, pattern[:cut]))
	r.globbed[dir] = true
	pattern = pattern[cut:]
	if base, compiled := strings.CutSuffix(pattern, ".js"); compiled {
		pattern = base + ".{js,ts,tsx}"
	} else if filepath.Ext(pattern) == "" {
		pattern += "{" + strings.Join(filekind.ImportExtensions(), ",") + "}"
	}
	for _, path := range r.files.glob(dir, pattern) {
		path = r.files.real(path)
		if !r.outside(path) && !isPackageCode(path) {
			l.add(path)
		}
	}
}
