// Package frontend bundles browser code with esbuild: to disk for a server to
// serve, or in memory for a folder that watchd serves itself.
package frontend

import (
	"context"
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A Mode says whether a build is for development or for production.
type Mode string

// The modes, named as import.meta.env.MODE has them.
const (
	Development Mode = "development"
	Production  Mode = "production"
)

const assetTypes = "png|jpe?g|gif|svg|webp|avif|ico|bmp|woff2?|ttf|otf|eot|mp3|mp4|webm|ogg|wav|pdf|wasm"

// IsPublic reports whether browser code may see a variable.
func IsPublic(name string) bool {
	return strings.HasPrefix(name, "PUBLIC_") || strings.HasPrefix(name, "VITE_")
}

// options returns the settings that every build has. servesDir says that the files of dir are served under their own paths.
func options(dir string, mode Mode, env map[string]string, servesDir bool) api.BuildOptions {
	public := map[string]any{"MODE": mode, "DEV": mode == Development, "PROD": mode == Production, "SSR": false, "BASE_URL": "/"}
	for name, value := range env {
		if IsPublic(name) {
			public[name] = value
		}
	}
	encoded, _ := json.Marshal(public) // strings and booleans
	opts := api.BuildOptions{
		AbsWorkingDir: dir, Bundle: true, Metafile: true, Format: api.FormatESModule, Platform: api.PlatformBrowser,
		JSX: api.JSXAutomatic, Sourcemap: api.SourceMapLinked, Conditions: []string{"module", string(mode)},
		Loader: map[string]api.Loader{".js": api.LoaderJSX, ".html": api.LoaderText},
		Define: map[string]string{"import.meta.env": string(encoded), "import.meta.hot": "undefined", "process.env.NODE_ENV": `"` + string(mode) + `"`},
		Plugins: []api.Plugin{
			{Name: "components", Setup: refuseComponents}, {Name: "style packages", Setup: resolveStylePackages},
			{Name: "project files", Setup: func(b api.PluginBuild) { loadProjectFiles(dir, servesDir, b) }},
		},
	}
	for _, name := range []string{"MODE", "DEV", "PROD", "SSR"} { // also defined one by one, so that esbuild removes dead branches
		value, _ := json.Marshal(public[name])
		opts.Define["import.meta.env."+name] = string(value)
	}
	if mode == Production {
		opts.MinifyWhitespace, opts.MinifyIdentifiers, opts.MinifySyntax, opts.Sourcemap = true, true, true, api.SourceMapNone
	}
	if app := filepath.Join(dir, "tsconfig.app.json"); paths.IsFile(app) { // where Vite's templates keep the browser's options
		opts.Tsconfig = app
	}
	return opts
}

var isAsset = regexp.MustCompile(`(?i)\.(` + assetTypes + `)$`)

// loadProjectFiles follows Vite's conventions: paths from the root, files in
// public/, and the suffixes ?raw, ?url and ?inline.
func loadProjectFiles(dir string, servesDir bool, b api.PluginBuild) {
	b.OnResolve(api.OnResolveOptions{Filter: `^/[^/]`}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
		name, query, _ := strings.Cut(a.Path, "?")
		inProject := filepath.Join(dir, name)
		switch inCSS := a.Kind == api.ResolveCSSURLToken || a.Kind == api.ResolveCSSImportRule; {
		case a.Kind == api.ResolveEntryPoint:
		case a.Kind != api.ResolveCSSURLToken && paths.IsFile(inProject):
			return api.OnResolveResult{Path: inProject, Suffix: strings.TrimSuffix("?"+query, "?")}, nil
		case inCSS:
			return api.OnResolveResult{External: true}, nil
		case isAsset.MatchString(name):
			return api.OnResolveResult{Namespace: "url", Path: a.Path}, nil
		}
		return api.OnResolveResult{}, nil
	})
	b.OnLoad(api.OnLoadOptions{Filter: ".", Namespace: "url"}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
		return api.OnLoadResult{Contents: &a.Path, Loader: api.LoaderText}, nil
	})
	b.OnLoad(api.OnLoadOptions{Filter: ".", Namespace: "file"}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
		loader := api.LoaderDefault
		switch {
		case a.Suffix == "?raw", a.Suffix == "?inline" && !isAsset.MatchString(a.Path):
			loader = api.LoaderText
		case a.Suffix == "?inline":
			loader = api.LoaderDataURL
		case a.Suffix == "?url", isAsset.MatchString(a.Path):
			loader = api.LoaderFile
		case strings.Contains(a.Path, "node_modules"):
			return api.OnLoadResult{}, nil
		}
		f, err := sharedfile.Open(a.Path)
		if err != nil {
			return api.OnLoadResult{}, err
		}
		content, err := textfile.ReadAll(f)
		if loader == api.LoaderDefault || loader == api.LoaderText {
			content = textfile.UTF8(content)
		}
		text := string(content)
		if loader == api.LoaderDefault && filekind.IsScript(a.Path) && strings.Contains(text, "import.meta.url") {
			text = importAssetURLs(text, a.Path, dir, servesDir)
		}
		return api.OnLoadResult{Contents: &text, Loader: loader}, err
	})
}

// A builder keeps esbuild's caches from one build to the next.
type builder struct {
	dir          string
	key          string // identifies the options that the context was made with
	context      api.BuildContext
	inputs       report.Inputs
	absentInputs absentInputs
	failed       bool
}

var missing = regexp.MustCompile(`^Could not resolve "((?:@[\w.-]+/)?\w[\w.-]*)`)

// build runs esbuild. Calls must not overlap, because esbuild would give the second the stale result of the
// first.
func (b *builder) build(ctx context.Context, opts api.BuildOptions) ([]api.OutputFile, metafile, error) {
	var meta metafile
	key, _ := json.Marshal([]any{opts.EntryPoints, opts.EntryPointsAdvanced, opts.Define, opts.Tsconfig})
	if b.context == nil || string(key) != b.key {
		b.close()
		fresh, failure := api.Context(opts)
		if failure != nil {
			return nil, meta, tooloutput.ESBuild(failure.Errors)
		}
		b.context, b.key = fresh, string(key)
	}
	cancelled := make(chan struct{})
	stop := context.AfterFunc(ctx, func() { b.context.Cancel(); close(cancelled) })
	result := b.context.Rebuild()
	if !stop() {
		<-cancelled // otherwise Cancel could hit the next build
		return nil, meta, ctx.Err()
	}
	b.failed = len(result.Errors) > 0
	if b.failed {
		for _, m := range result.Errors {
			b.watchPlace(m.Location)
			if name := missing.FindStringSubmatch(m.Text); name != nil && !slices.Contains(b.inputs.Trees, filepath.Join(b.dir, "node_modules", name[1])) {
				b.inputs.Trees = append(b.inputs.Trees, filepath.Join(b.dir, "node_modules", name[1]))
			}
		}
		return nil, meta, tooloutput.ESBuild(result.Errors)
	}
	if err := json.Unmarshal([]byte(result.Metafile), &meta); err != nil {
		return nil, meta, err
	}
	b.inputs, b.absentInputs = report.Inputs{Files: meta.files(b.dir, nil)}, meta.absentInputs(b.dir, opts.EntryPoints)
	return result.OutputFiles, meta, nil
}

var isManifest = regexp.MustCompile(`^(package|[jt]sconfig(\..+)?)\.json$`)

// isSource reports whether a file is of a kind that a bundle can import.
func isSource(path string) bool {
	return filekind.IsScript(path) || isAsset.MatchString(path) || filepath.Ext(path) == ".css" || filepath.Ext(path) == ".json"
}

// watchPlace makes the file of an error an input. A failed build has no metafile, and
// the file may be ignored or outside the project.
func (b *builder) watchPlace(place *api.Location) {
	if place == nil {
		return
	}
	if file, onDisk := fileOf(b.dir, place.File); onDisk && !b.isInput(file) {
		b.inputs.Files = slices.Sorted(slices.Values(slices.Concat(b.inputs.Files, []string{file})))
	}
}

func (b *builder) isInput(path string) bool {
	_, found := slices.BinarySearch(b.inputs.Files, path)
	return found
}

// dependsOn reports whether a change to the file calls for a new build. After a failed build any source file
// does, since it may be the one that was missing.
func (b *builder) dependsOn(path string) bool {
	return b.isInput(path) || b.absentInputs.has(path) || isManifest.MatchString(filepath.Base(path)) || b.failed && isSource(path)
}

func (b *builder) close() {
	if b.context != nil {
		b.context.Dispose()
		b.context = nil
	}
}
