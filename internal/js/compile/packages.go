package compile

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

// packageOptions picks the builds that packages make for Workers and browsers.
func packageOptions(root string) api.BuildOptions {
	return api.BuildOptions{
		AbsWorkingDir: root, Outdir: root, Bundle: true, Metafile: true, Format: api.FormatESModule,
		Platform: api.PlatformBrowser, Conditions: []string{"workerd", "worker", "module"}, TsconfigRaw: "{}",
	}
}

type metafile struct {
	Inputs map[string]struct {
		Format  string
		Imports []metaImport
	}
	Outputs map[string]struct {
		EntryPoint string
		Imports    []metaImport
	}
}

type metaImport struct {
	Path     string
	Original string // the specifier
	Kind     string
	External bool
}

func readMetafile(result api.BuildResult) (m metafile) {
	_ = json.Unmarshal([]byte(result.Metafile), &m) // a failed build has none
	return m
}

// resolvePackages finds the file that each request resolves to. For each one, esbuild builds a
// module that only imports it, with every real file loaded as empty. The results are read from
// the metafile.
func resolvePackages(root string, requests []request) map[request]string {
	const virtual = "request"
	opts := packageOptions(root)
	for i := range requests {
		opts.EntryPoints = append(opts.EntryPoints, virtual+":"+strconv.Itoa(i))
	}
	opts.Plugins = []api.Plugin{{Name: virtual, Setup: func(b api.PluginBuild) {
		b.OnResolve(api.OnResolveOptions{Filter: `^request:\d+$`}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
			return api.OnResolveResult{Namespace: virtual, Path: strings.TrimPrefix(a.Path, virtual+":")}, nil
		})
		b.OnLoad(api.OnLoadOptions{Filter: "."}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
			if a.Namespace != virtual {
				return api.OnLoadResult{Contents: new("")}, nil
			}
			i, err := strconv.Atoi(a.Path)
			quoted, _ := json.Marshal(requests[i].specifier)
			// With a catch, a missing package does not fail the other requests.
			return api.OnLoadResult{Contents: new(fmt.Sprintf("import(%s).catch(f)", quoted)), ResolveDir: requests[i].dir}, err
		})
	}}}
	meta := readMetafile(api.Build(opts))
	found := map[request]string{}
	for i, req := range requests {
		for _, in := range meta.Inputs[opts.EntryPoints[i]].Imports {
			if !in.External && !strings.HasPrefix(in.Path, "(disabled):") {
				found[req] = files{root: root}.abs(in.Path)
			}
		}
	}
	return found
}

var packageName = regexp.MustCompile(`^(@[\w.-]+/)?\w[\w.-]*(/|$)`)

func isPackageName(specifier string) bool { return packageName.MatchString(specifier) }

// packageDirs lists where a package may be installed: beside each package.json
// above the importer, and in the project.
func packageDirs(root string, req request) (dirs []string) {
	name := packageName.FindString(req.specifier)
	for dir := req.dir; name != "" && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "package.json")); err == nil || dir == root {
			dirs = append(dirs, filepath.Join(dir, "node_modules", name))
		}
	}
	return dirs
}

const nodeModules = string(filepath.Separator) + "node_modules" + string(filepath.Separator)

func isPackageCode(path string) bool {
	return strings.Contains(path, nodeModules) && isCode(path)
}

func isCode(path string) bool {
	return slices.Contains([]string{".js", ".mjs", ".cjs", ".jsx", ".ts", ".tsx"}, filepath.Ext(path))
}

// manifestOf is the package.json of the package that a file belongs to.
func manifestOf(path string) (string, bool) {
	i := strings.LastIndex(path, nodeModules)
	if i < 0 {
		return "", false
	}
	i += len(nodeModules)
	return filepath.Join(path[:i], packageName.FindString(filepath.ToSlash(path[i:])), "package.json"), true
}

// A packageBundle is the npm packages of a program, split so that each of their
// files is in it once.
type packageBundle struct {
	nodes   map[string]*esm.Node
	aliases map[string]string
	files   []string // sorted
	failure failure
}

// covers reports whether the bundle was built without errors and has all the entries. It may
// have more, so that removing an import, which is often undone, does not cause a new bundle.
func (b *packageBundle) covers(entries []string) bool {
	if b == nil || b.failure.err() != nil {
		return false
	}
	return !slices.ContainsFunc(entries, func(path string) bool { return b.aliases[path] == "" })
}

func (b *packageBundle) contains(path string) bool {
	if b == nil {
		return false
	}
	_, found := slices.BinarySearch(b.files, path)
	return found
}

var unresolved = regexp.MustCompile(`^Could not resolve "(.*)"$|^No loader is configured for "(\.node|\.wasm)" files`)

func (s *Script) bundle(entries []string) *packageBundle {
	b := &packageBundle{nodes: map[string]*esm.Node{}, aliases: map[string]string{}}
	if len(entries) == 0 {
		return b
	}
	result := s.buildInOrder(entries)
	meta := readMetafile(result)

	used := slices.Clone(entries)
	for name := range meta.Inputs {
		if !strings.HasPrefix(name, "(disabled):") && name != stdinName {
			used = append(used, s.files.abs(name))
		}
	}
	for _, d := range tooloutput.ESBuild(result.Errors) {
		used = append(used, s.files.abs(d.File))
		s.explain(b, d)
	}
	for _, path := range used {
		if manifest, ok := manifestOf(path); ok {
			used = append(used, manifest)
		}
	}
	slices.Sort(used)
	b.files = slices.Compact(used)
	if len(result.Errors) == 0 {
		s.compileChunks(b, result.OutputFiles, meta)
	}
	return b
}

// bundleOptions splits the packages into chunks, with one for each entry.
func bundleOptions(root string, entries []string) api.BuildOptions {
	opts := packageOptions(root)
	// Nothing is written there. The folder marks the frames of esbuild's own code, which no source map covers, as a package's.
	opts.Outdir = filepath.Join(root, "node_modules")
	opts.Splitting, opts.EntryNames, opts.ChunkNames = true, "[name]-[hash]", "shared-[hash]"
	opts.IgnoreAnnotations = true // Node.js also runs the files that are declared to have no side effects
	opts.Supported, opts.JSX, opts.LegalComments = sobekSyntax(), api.JSXAutomatic, api.LegalCommentsNone
	opts.Sourcemap, opts.SourcesContent = api.SourceMapExternal, api.SourcesContentExclude
	opts.Loader = map[string]api.Loader{".css": api.LoaderText, ".html": api.LoaderText}
	opts.Plugins = []api.Plugin{{Name: "optional imports", Setup: leaveOptionalImports}}
	for i, path := range entries {
		opts.EntryPointsAdvanced = append(opts.EntryPointsAdvanced, api.EntryPoint{InputPath: path, OutputPath: "package" + strconv.Itoa(i)})
	}
	return opts
}

// leaveOptionalImports makes an import() of a runtime's built-in module fail at run time
// instead of in the build. Packages use such imports to detect which runtime they are on.
func leaveOptionalImports(b api.PluginBuild) {
	b.OnResolve(api.OnResolveOptions{Filter: `^[a-z]+:`}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
		return api.OnResolveResult{External: a.Kind == api.ResolveJSDynamicImport}, nil
	})
}

func (s *Script) explain(b *packageBundle, d report.Diagnostic) {
	m := unresolved.FindStringSubmatch(d.Message)
	switch {
	case m != nil && (m[2] != "" || isNodeBuiltin(m[1])):
		d.Message, d.Detail = needsNodeMessage(m[1]+m[2]), ""
		b.failure.add(d, m[1]+m[2], true)
		return
	case m != nil:
		s.resolver.watchFor(request{filepath.Dir(s.files.abs(d.File)), m[1]})
	}
	b.failure.add(d, "", false)
}

func (s *Script) compileChunks(b *packageBundle, outputs []api.OutputFile, meta metafile) {
	type chunk struct {
		text   esm.Text
		module *esm.Module
		errors report.Diagnostics
	}
	contents := map[string][]byte{}
	for _, out := range outputs {
		contents[filepath.Base(out.Path)] = out.Contents
	}
	var chunks []*chunk
	for name, out := range meta.Outputs {
		if file := filepath.Base(name); filepath.Ext(name) == ".js" && out.EntryPoint != stdinName {
			chunks = append(chunks, &chunk{text: esm.Text{
				Name: name, Code: string(contents[file]), SourceMap: contents[file+".map"],
				CommonJS: meta.Inputs[out.EntryPoint].Format == "cjs", Package: true,
			}})
			if out.EntryPoint != "" {
				b.aliases[s.files.abs(out.EntryPoint)] = name
			}
		}
	}
	slices.SortFunc(chunks, func(a, b *chunk) int { return len(b.text.Code) - len(a.text.Code) })
	inParallel(chunks, func(c *chunk) {
		c.module, c.errors = s.opts.Cache.module(func() (*esm.Module, report.Diagnostics) {
			m, err := esm.Compile(c.text)
			if err != nil {
				return nil, report.Diagnostics{{File: meta.Outputs[c.text.Name].EntryPoint, Message: "in a package: " + unsupportedSyntax(err)}}
			}
			return m, nil
		}, c.text.Name, c.text.Code)
	})
	for _, c := range chunks {
		b.failure.diagnostics = append(b.failure.diagnostics, c.errors...)
		out := meta.Outputs[c.text.Name]
		n := &esm.Node{Path: c.text.Name, Module: c.module, Imports: map[string]esm.Target{}}
		for _, in := range out.Imports {
			if !in.External {
				n.Imports["./"+filepath.Base(in.Path)] = esm.Target{Path: in.Path}
			} else if entry := b.aliases[in.Path]; entry != "" {
				n.Imports[in.Path] = esm.Target{Path: entry}
			}
		}
		b.nodes[n.Path] = n
	}
}
