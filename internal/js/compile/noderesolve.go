package compile

import (
	"path/filepath"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
)

// nodeLinks is where a unit's imports lead.
type nodeLinks struct {
	files      map[string]string // the imported files of the project, by specifier
	importOnly bool              // the unit imports a package that require cannot load
	errors     report.Diagnostics
}

// A nodeResolver finds packages by the rules of Node.js, and everything else as a [Script] does.
type nodeResolver struct {
	*resolver
	packages map[request]nodeTargets
}

// nodeTargets are the files that a package provides to import and to require. Each is "" if
// there is none.
type nodeTargets struct{ imported, required string }

func newNodeResolver(f files, configs *tsconfigs) *nodeResolver {
	return &nodeResolver{newResolver(f, ScriptOptions{}, configs), map[request]nodeTargets{}}
}

// findOwn resolves a path or a tsconfig alias to one of the project's own files. It returns ""
// if there is none.
func (r *nodeResolver) findOwn(dir, specifier string) string {
	plain := strings.TrimSuffix(specifier, rawSuffix)
	req := request{dir, plain}
	path, known := r.resolved[req]
	if !known && !strings.HasPrefix(plain, "node:") {
		path = r.findFile(req)
		r.resolved[req] = path
	}
	if path == "" || isPackageCode(path) {
		return ""
	}
	return path + specifier[len(plain):]
}

// link resolves the imports of units.
func (r *nodeResolver) link(units []*nodeUnit) {
	var unknown []request
	for _, u := range units {
		for _, in := range u.imports {
			req := request{filepath.Dir(u.path), in.specifier}
			if _, known := r.packages[req]; !known && r.findOwn(req.dir, req.specifier) == "" && !isProvided(req.specifier) {
				r.packages[req], unknown = nodeTargets{}, append(unknown, req)
			}
		}
	}
	if len(unknown) > 0 {
		r.findPackages(unknown)
	}
	for _, u := range units {
		u.links = &nodeLinks{files: map[string]string{}}
		for _, in := range u.imports {
			r.connect(u, in)
		}
	}
}

// workersModule is supplied by the loader, once the program runs.
const workersModule = "cloudflare:workers"

// isProvided reports whether Node.js or the loader resolves a specifier by itself: a built-in
// module, or a data: or file: URL.
func isProvided(specifier string) bool {
	return isNodeBuiltin(specifier) || specifier == workersModule || strings.HasPrefix(specifier, "data:") || strings.HasPrefix(specifier, "file:")
}

func (r *nodeResolver) findPackages(requests []request) {
	api.Build(api.BuildOptions{
		AbsWorkingDir: r.files.root, Bundle: true, Platform: api.PlatformNode, TsconfigRaw: "{}",
		Conditions: []string{"node-addons"}, MainFields: []string{"main"},
		Plugins: []api.Plugin{{Name: "packages", Setup: func(b api.PluginBuild) {
			b.OnStart(func() (api.OnStartResult, error) {
				for _, req := range requests {
					find := func(kind api.ResolveKind) string {
						return b.Resolve(req.specifier, api.ResolveOptions{ResolveDir: req.dir, Kind: kind}).Path
					}
					r.packages[req] = nodeTargets{find(api.ResolveJSImportStatement), find(api.ResolveJSRequireCall)}
				}
				return api.OnStartResult{}, nil
			})
		}}},
	})
}

func (r *nodeResolver) connect(u *nodeUnit, in nodeImport) {
	req := request{filepath.Dir(u.path), in.specifier}
	path := r.findOwn(req.dir, req.specifier)
	if path == "" && isProvided(in.specifier) {
		return
	}
	statement := in.kind == api.ResolveJSImportStatement
	if targets := r.packages[req]; path == "" {
		path = targets.imported
		if path == "" || in.kind == api.ResolveJSRequireCall {
			path = targets.required
		}
		if manifest, installed := manifestOf(path); installed {
			r.missing[manifest] = true // an input, since it changes with the package's version
			u.links.importOnly = u.links.importOnly || statement && targets.required == ""
			return
		}
	}
	if path == "" {
		r.watchFor(request{req.dir, strings.TrimSuffix(req.specifier, rawSuffix)})
		if problem, _ := r.refusal(in.specifier, ""); statement { // require and import() fail at run time, where the code may handle it
			u.links.errors = append(u.links.errors, u.locate(in.specifier, problem))
		}
		return
	}
	if isBinaryModule(path) {
		r.missing[path] = true // it is not compiled as a unit, but is still an input
	}
	u.links.files[in.specifier] = path
}
