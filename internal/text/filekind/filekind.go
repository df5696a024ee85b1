// Package filekind sorts files by their names: scripts, other code, templates,
// settings and the parts of a page. It never reads a file.
package filekind

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// hasExtension reports whether path ends in one of the space-separated extensions, in any letter case.
func hasExtension(path, extensions string) bool {
	return slices.Contains(strings.Fields(extensions), strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
}

// ScriptExtensions lists the extensions of JavaScript and TypeScript, in the order in
// which an entry file is looked for: TypeScript first, and CommonJS last.
func ScriptExtensions() []string {
	return []string{".ts", ".tsx", ".mts", ".js", ".jsx", ".mjs", ".cjs", ".cts"}
}

// ImportExtensions lists the extensions that an import may leave out, in order of
// preference. It starts with esbuild's order, so that a file and a package resolve alike.
func ImportExtensions() []string {
	all := []string{".tsx", ".ts", ".jsx", ".js"}
	for _, ext := range ScriptExtensions() {
		if !slices.Contains(all, ext) {
			all = append(all, ext)
		}
	}
	return append(all, ".json")
}

// IsScript reports whether a file is JavaScript or TypeScript.
func IsScript(path string) bool {
	return slices.Contains(ScriptExtensions(), strings.ToLower(filepath.Ext(path)))
}

// IsCommonJS reports whether a script's extension makes it a CommonJS module.
func IsCommonJS(path string) bool { return hasExtension(path, "cjs cts") }

// NeedsCompiling reports whether a file is a script that no browser can run as it is.
func NeedsCompiling(path string) bool {
	return IsScript(path) && !IsCommonJS(path) && !hasExtension(path, "js mjs")
}

// IsCode reports whether a file is source code in any programming language.
func IsCode(path string) bool {
	return IsScript(path) || hasExtension(path, `go templ c cc cpp cxx h hpp s rs zig py pyx rb php pl lua sh java kt scala
		clj cs fs swift dart ex exs erl hs ml nim vue svelte astro proto graphql sql`)
}

var coverageReport = regexp.MustCompile(`^(cover|coverage)\b`)

// IsTemplate reports whether a file is of a kind that servers render into pages.
func IsTemplate(path string) bool {
	return hasExtension(path, `html htm tmpl tpl gohtml gotmpl gotpl jet pug jade hbs handlebars mustache ejs erb liquid njk jinja jinja2 j2 twig`) &&
		!coverageReport.MatchString(filepath.Base(path))
}

// IsPage reports whether a file is HTML.
func IsPage(path string) bool { return hasExtension(path, "html htm") }

// IsEnv reports whether a file holds environment variables. Wrangler keeps its own in .dev.vars.
func IsEnv(path string) bool {
	name := filepath.Base(path)
	return name == ".env" || strings.HasPrefix(name, ".env.") || strings.HasSuffix(name, ".env") || name == ".dev.vars"
}

var settingsName = regexp.MustCompile(`(?i)conf|setting|option|locale|i18n|lang|translation|message|^(app|package|tsconfig)\.json$`)

// IsSettings reports whether a file is configuration, judging by its slash-separated path
// in the project. Apps also keep their data in JSON and XML, so those count only if the name suggests settings.
func IsSettings(name string) bool {
	hidden := strings.HasPrefix(name, ".") && !strings.HasPrefix(name, "../")
	return !hidden && (hasExtension(name, "toml yaml yml ini cfg conf properties hcl cue") ||
		hasExtension(name, "json jsonc json5 xml") && settingsName.MatchString(name))
}

// IsStyleOrImage reports whether a page can replace the file without reloading.
func IsStyleOrImage(path string) bool {
	return hasExtension(path, "css png jpg jpeg gif svg webp avif ico")
}

// IsBrowserCodeOrFont reports whether a page can load the file as it is, but must reload to see a change.
func IsBrowserCodeOrFont(path string) bool {
	return hasExtension(path, "js mjs wasm woff woff2 ttf otf")
}

// IsSourceMap reports whether a file is a source map.
func IsSourceMap(path string) bool { return hasExtension(path, "map") }
