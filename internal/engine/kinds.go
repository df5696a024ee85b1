package engine

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

func hasExt(path, extensions string) bool {
	return slices.Contains(strings.Fields(extensions), strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
}

// IsCode recognises a programming language by a file's extension.
func IsCode(path string) bool {
	return hasExt(path, `go templ c cc cpp cxx h hpp s rs zig py pyx rb php pl lua sh java kt scala clj cs fs swift dart
		ex exs erl hs ml nim js mjs cjs jsx ts mts cts tsx vue svelte astro proto graphql sql`)
}

var coverageReport = regexp.MustCompile(`^(cover|coverage)\b`)

// IsTemplate recognises what a server renders.
func IsTemplate(path string) bool {
	return hasExt(path, `html htm tmpl tpl gohtml gotmpl gotpl jet pug jade hbs handlebars mustache ejs erb liquid njk jinja jinja2 j2 twig`) &&
		!coverageReport.MatchString(filepath.Base(path))
}

// IsEnv recognises a file of environment variables.
func IsEnv(path string) bool {
	name := filepath.Base(path)
	return name == ".env" || strings.HasPrefix(name, ".env.") || strings.HasSuffix(name, ".env") || name == devVars
}

var settingsName = regexp.MustCompile(`(?i)conf|setting|option|locale|i18n|lang|translation|message|^(app|package|tsconfig)\.json$`)

// IsSettings recognises a configuration file, by its path in the project. Apps
// keep their data in JSON too, so there the name has to suggest it.
func IsSettings(name string) bool {
	hidden := strings.HasPrefix(name, ".") && !strings.HasPrefix(name, "../")
	return !hidden && (hasExt(name, "toml yaml yml ini cfg conf properties hcl cue") || hasExt(name, "json jsonc json5 xml") && settingsName.MatchString(name))
}

// BrowserNeed is what a file calls for that the page loads and the app only serves.
func BrowserNeed(path string) Need {
	switch {
	case hasExt(path, "css png jpg jpeg gif svg webp avif ico"):
		return Swap
	case hasExt(path, "js mjs wasm woff woff2 ttf otf"):
		return Refresh
	}
	return Nothing
}

// ServedNeed is [BrowserNeed] for a file that is known to be served, whatever its type.
func ServedNeed(path string) Need {
	switch {
	case BrowserNeed(path) == Swap:
		return Swap
	case hasExt(path, "map"):
		return Nothing
	}
	return Refresh
}
