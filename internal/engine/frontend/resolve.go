package frontend

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// resolveStylePackages finds a package that a stylesheet imports through the package's "style" export or field.
// esbuild has one list of conditions for a whole build, and a script's import must not get that one.
func resolveStylePackages(b api.PluginBuild) {
	b.OnResolve(api.OnResolveOptions{Filter: `^[\w@][^:]*$`}, func(a api.OnResolveArgs) (found api.OnResolveResult, _ error) {
		if a.Kind != api.ResolveCSSImportRule || paths.IsFile(filepath.Join(a.ResolveDir, a.Path)) {
			return found, nil
		}
		api.Build(api.BuildOptions{
			Stdin:  &api.StdinOptions{Contents: fmt.Sprintf("@import %q;", a.Path), ResolveDir: a.ResolveDir, Loader: api.LoaderCSS},
			Bundle: true, Conditions: []string{"style"}, MainFields: []string{"style", "main"},
			Plugins: []api.Plugin{{Name: "find", Setup: func(inner api.PluginBuild) {
				inner.OnLoad(api.OnLoadOptions{Filter: `\.css$`}, func(file api.OnLoadArgs) (api.OnLoadResult, error) {
					found.Path = file.Path
					return api.OnLoadResult{Contents: new(""), Loader: api.LoaderCSS}, nil
				})
			}}},
		})
		if a.Path == "tailwindcss" || strings.HasPrefix(a.Path, "tailwindcss/") { // bundled as it is, it would leave the page unstyled
			return api.OnResolveResult{Errors: []api.Message{{Text: "Tailwind has to compile this stylesheet, and watchd's bundler does not. " +
				"Run `tailwindcss -i INPUT -o OUTPUT --watch` as a [[service]] and load its output, or install Vite and watchd runs that"}}}, nil
		}
		return found, nil
	})
}

var assetURL = regexp.MustCompile(`\bnew\s+URL\(\s*(["'\x60])([^"'\x60$:\n?#]+)["'\x60]\s*,\s*import\.meta\.url\b`)

// importAssetURLs makes new URL("./x", import.meta.url) name the file beside the source, and not one beside the bundle.
// Each such file is imported for its URL, at the end of the code so that no line moves. servesDir says that the
// project's files are served under their own paths, which is how a worker's script gets bundled by itself.
func importAssetURLs(code, source, dir string, servesDir bool) string {
	var imports strings.Builder
	count := 0
	code = assetURL.ReplaceAllStringFunc(code, func(match string) string {
		name := assetURL.FindStringSubmatch(match)[2]
		file := filepath.Join(filepath.Dir(source), name)
		rel, err := filepath.Rel(dir, file)
		switch {
		case !paths.IsFile(file) || strings.HasPrefix(name, "/"), filekind.NeedsCompiling(file) && !servesDir:
			return match
		case filekind.IsScript(file) && servesDir && err == nil:
			return fmt.Sprintf("new URL(%q, import.meta.url", "/"+filepath.ToSlash(rel))
		}
		count++
		fmt.Fprintf(&imports, "\nimport __url%d from %q;", count, "./"+name+"?url")
		return fmt.Sprintf("new URL(__url%d, import.meta.url", count)
	})
	return code + imports.String()
}

// refuseComponents explains the files that only a framework's own plugin can compile.
func refuseComponents(b api.PluginBuild) {
	b.OnLoad(api.OnLoadOptions{Filter: `\.(vue|svelte|astro|s[ac]ss|less)$`}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
		if a.Suffix == "?raw" || a.Suffix == "?url" {
			return api.OnLoadResult{}, nil
		}
		return api.OnLoadResult{Errors: []api.Message{{Text: fmt.Sprintf("watchd does not compile %s files. Install Vite with its plugin for them, "+
			"and add the script \"dev\": \"vite\" to package.json; watchd then runs Vite, unless --engine is given", filepath.Ext(a.Path))}}}, nil
	})
}
