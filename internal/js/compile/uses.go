package compile

import (
	"path/filepath"
	"regexp"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// Use looks in the project's own files for a feature that only Node.js has. It returns the first, as in
// "app.ts uses Intl", or "".
func (c *NodeCheck) Use(files []string) string {
	for _, path := range files {
		use, known := c.uses[path]
		if !known && filekind.IsScript(path) && !paths.InFolder(filepath.ToSlash(path), "node_modules") {
			use = findUse(path)
		}
		c.uses[path] = use
		if use != "" {
			return newFiles(c.dir, nil).name(path) + " uses " + use
		}
	}
	return ""
}

const (
	nodeOnlyGlobals = "Intl|Buffer|WebAssembly"
	nodeOnlyMethods = "toLocaleString|toLocaleDateString|toLocaleTimeString|getBuiltinModule"
	useMark         = "__watchdUse_"
)

var (
	mayUse = regexp.MustCompile(`\b(` + nodeOnlyGlobals + `|` + nodeOnlyMethods + `)\b|["'/][gimsuy]*[dv][dgimsuvy]*["']?\s*[.,;)\]}\r\n]|/[gimsuy]*[dv][dgimsuvy]*$`)
	// These match what esbuild prints once the names have the mark.
	usedGlobal = regexp.MustCompile(`(typeof )?` + useMark + `(` + nodeOnlyGlobals + `)\b`)
	usedMethod = regexp.MustCompile(`\.` + useMark + `(\w+)(?:\?\.)?\(`)
	usedFlags  = regexp.MustCompile(useMark + `RegExp\([^\n]*?, "[gimsuy]*[dv][dgimsuvy]*"\)`)
)

// findUse has esbuild put a mark on the names, so that comments, strings, types and local variables do not count.
func findUse(path string) string {
	text, err := textfile.Read(path)
	if err != nil || !mayUse.MatchString(text) {
		return ""
	}
	opts := api.TransformOptions{
		Loader: loaderFor(path, nil), Supported: sobekSyntax(), LegalComments: api.LegalCommentsNone,
		Define: map[string]string{}, MangleProps: "^(" + nodeOnlyMethods + ")$", MangleCache: map[string]any{},
	}
	for name := range strings.SplitSeq(nodeOnlyGlobals, "|") {
		opts.Define[name], opts.Define["globalThis."+name] = useMark+name, useMark+name
	}
	for name := range strings.SplitSeq(nodeOnlyMethods, "|") {
		opts.MangleCache[name] = useMark + name
	}
	// The first pass turns a literal with one of the flags into a call, and the second marks it.
	code := api.Transform(text, opts).Code
	code = api.Transform(string(code), api.TransformOptions{Define: map[string]string{"RegExp": useMark + "RegExp"}}).Code
	for _, m := range usedGlobal.FindAllSubmatch(code, -1) {
		if len(m[1]) == 0 {
			return string(m[2])
		}
	}
	switch m := usedMethod.FindSubmatch(code); {
	case m != nil && string(m[1]) == "getBuiltinModule" && strings.Contains(text, "AsyncLocalStorage"):
		return "AsyncLocalStorage"
	case m != nil:
		return string(m[1])
	case usedFlags.Match(code):
		return jserror.RegExpFlags
	}
	return ""
}
