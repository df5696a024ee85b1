package compile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"
)

// stdinName is what esbuild calls the module that [wrapFiles] adds.
const stdinName = "<stdin>"

// buildInOrder bundles packages so that their files run in the same order as in Node.js, whichever
// entries are imported, and in whatever order.
//
// Left to itself, esbuild runs a chunk's files together, and the chunks in an order of its own.
// So each file is wrapped in a function that first calls those of its imports, and runs only once.
// A chunk then only defines functions, and an entry calls one of them.
//
// A function cannot behave like a file with a top-level await. Such files and their importers
// therefore become modules of their own, which the linker puts in order.
func (s *Script) buildInOrder(entries []string) api.BuildResult {
	result := api.Build(wrapFiles(bundleOptions(s.files.root, entries), entries))
	if !slices.ContainsFunc(result.OutputFiles, awaitsWrapper) {
		return result
	}
	graph := readMetafile(result)
	delete(graph.Inputs, stdinName)
	return s.buildApart(entries, graph, s.asyncFiles(graph))
}

// wrapFiles adds a module that requires the files, in a function that nothing calls. That is what
// makes esbuild wrap them, and all that they import. The file with index i is on line i+2.
func wrapFiles(opts api.BuildOptions, paths []string) api.BuildOptions {
	lines := []string{"export {}; function unused() {"}
	for _, path := range paths {
		quoted, _ := json.Marshal(path)
		lines = append(lines, "require("+string(quoted)+")")
	}
	opts.Stdin = &api.StdinOptions{Contents: strings.Join(append(lines, "}"), "\n"), ResolveDir: opts.AbsWorkingDir}
	return opts
}

// awaitsWrapper reports whether a chunk may wait for a wrapped file.
func awaitsWrapper(chunk api.OutputFile) bool {
	return bytes.Contains(chunk.Contents, []byte("await init_"))
}

// asyncFiles finds the files that have a top-level await, or import one that does. The metafile does
// not tell, but esbuild reports each of them that is required by a module with such an await.
func (s *Script) asyncFiles(graph metafile) map[string]bool {
	var names, paths []string
	for name := range graph.Inputs {
		if s.isCodeFile(name) {
			names, paths = append(names, name), append(paths, s.files.abs(name))
		}
	}
	opts := wrapFiles(bundleOptions(s.files.root, nil), paths)
	opts.Stdin.Contents += "; await 0"
	async := map[string]bool{}
	for _, e := range api.Build(opts).Errors {
		if e.Location != nil && e.Location.File == stdinName && strings.Contains(e.Text, "top-level await") {
			async[names[e.Location.Line-2]] = true
		}
	}
	return async
}

// isCodeFile reports whether a name in a metafile stands for a script on disk.
func (s *Script) isCodeFile(name string) bool {
	return isCode(name) && s.files.isFile(s.files.abs(name))
}

// buildApart bundles with the async files apart from the rest. Each import from or of such a file
// stays in the code, as an import of an entry by its absolute path.
func (s *Script) buildApart(entries []string, graph metafile, async map[string]bool) api.BuildResult {
	type edge struct{ importer, specifier string }
	kept := map[edge]string{}
	isAsync := map[string]bool{} // has a key for each entry
	for _, path := range entries {
		isAsync[path] = false
	}
	for name, input := range graph.Inputs {
		for _, in := range input.Imports {
			if (async[name] || async[in.Path]) && !in.External && in.Kind != "require-call" && s.isCodeFile(in.Path) {
				path := s.files.abs(in.Path)
				kept[edge{s.files.abs(name), cmp.Or(in.Original, in.Path)}] = path
				isAsync[path] = false
			}
		}
	}
	for name := range async {
		isAsync[s.files.abs(name)] = true
	}
	entries = slices.Sorted(maps.Keys(isAsync))
	opts := bundleOptions(s.files.root, entries)
	opts.Plugins = append(opts.Plugins, api.Plugin{Name: "top-level await", Setup: func(b api.PluginBuild) {
		b.OnResolve(api.OnResolveOptions{Filter: "."}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
			if a.Kind == api.ResolveJSRequireCall {
				return api.OnResolveResult{}, nil
			}
			path, keep := kept[edge{a.Importer, a.Path}]
			return api.OnResolveResult{Path: path, External: keep}, nil
		})
	}})
	return api.Build(wrapFiles(opts, slices.DeleteFunc(entries, func(path string) bool { return isAsync[path] })))
}
