package compile

import (
	"bytes"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// These are the module formats that a file's syntax can imply, as esbuild's metafile names
// them. A file may have neither.
const (
	moduleSyntax   = "esm"
	commonJSSyntax = "cjs"
)

// A nodeUnit is one of the project's files, with the results of scanning, linking and transforming it.
type nodeUnit struct {
	files     files
	key, path string // the key may end in rawSuffix

	isEntry bool
	scanned bool
	source
	errors  report.Diagnostics // from reading the file
	syntax  string
	imports []nodeImport
	inert   bool // running it only declares things
	// importsUnknown says that the scan has failed, so that imports may be incomplete.
	importsUnknown bool

	// withMetadata returns the file as tsc compiles it. It is nil unless the file needs decorator metadata.
	withMetadata func(commonJS bool) (string, error)

	built map[bool]nodeBuild // by whether it is CommonJS
	links *nodeLinks         // nil until its imports are resolved
}

type nodeImport struct {
	specifier string
	kind      api.ResolveKind
}

type nodeBuild struct {
	code   string
	errors report.Diagnostics
}

func newNodeUnit(f files, key string) *nodeUnit {
	return &nodeUnit{files: f, key: key, path: strings.TrimSuffix(key, rawSuffix), built: map[bool]nodeBuild{}}
}

// isBinaryModule reports whether path is a native add-on or WebAssembly, which Node.js has to
// load from the file itself.
func isBinaryModule(path string) bool {
	return filepath.Ext(path) == ".node" || filepath.Ext(path) == ".wasm"
}

// scan reads the file and finds its imports, its syntax and whether it has side effects. It
// has esbuild bundle a module that only imports the file: whatever esbuild asks to resolve is
// an import, and any code that survives tree shaking is a side effect.
func (u *nodeUnit) scan(configs *tsconfigs) {
	if u.scanned {
		return
	}
	u.scanned = true
	u.source, u.errors = readSource(u.files, configs, u.key)
	if u.errors != nil {
		return
	}
	if u.isEntry && filepath.Ext(u.path) == "" { // such as bin/www
		u.loader = api.LoaderJSX
	}
	u.scanText(u.text, u.loader)
}

// addMetadata has tsc compile a scanned file, if that has decorators and its tsconfig.json asks for their
// metadata. It then finds the imports again, since the metadata uses some that are otherwise only types.
func (u *nodeUnit) addMetadata(configs *tsconfigs, tsc *metadataCompiler, commonJS bool) {
	if u.withMetadata != nil || u.errors != nil || !isTypeScript(u.key) {
		return
	}
	config := configs.nearest(filepath.Dir(u.path))
	if !config.emitsMetadata() || !decoratorSyntax.MatchString(u.text) || findTypeScript(u.files, filepath.Dir(u.path)) == "" {
		return
	}
	u.withMetadata = func(commonJS bool) (string, error) { return tsc.compile(config, u.path, commonJS) }
	if text, err := u.withMetadata(u.isCommonJS(commonJS)); err == nil { // the build reports an error
		written, syntax := u.imports, u.syntax
		u.imports = nil
		u.scanText(text, api.LoaderJSX)
		for i, in := range u.imports {
			if statement := (nodeImport{in.specifier, api.ResolveJSImportStatement}); slices.Contains(written, statement) {
				u.imports[i] = statement
			}
		}
		u.syntax, u.inert = syntax, false
	}
}

func (u *nodeUnit) scanText(text string, loader api.Loader) {
	const namespace = "unit"
	result := api.Build(api.BuildOptions{
		Stdin: &api.StdinOptions{Contents: `import "unit"`}, AbsWorkingDir: u.files.root, Bundle: true, Metafile: true,
		Format: api.FormatESModule, Platform: api.PlatformNode, JSX: api.JSXAutomatic, TsconfigRaw: u.tsconfig, LegalComments: api.LegalCommentsNone,
		Plugins: []api.Plugin{{Name: namespace, Setup: func(b api.PluginBuild) {
			b.OnResolve(api.OnResolveOptions{Filter: "."}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
				if a.Namespace != namespace {
					return api.OnResolveResult{Namespace: namespace, Path: "file"}, nil
				}
				u.imports = append(u.imports, nodeImport{a.Path, a.Kind})
				return api.OnResolveResult{External: true, SideEffects: api.SideEffectsFalse}, nil
			})
			b.OnLoad(api.OnLoadOptions{Filter: "."}, func(api.OnLoadArgs) (api.OnLoadResult, error) {
				return api.OnLoadResult{Contents: &text, Loader: loader}, nil
			})
		}}},
	})
	if len(result.Errors) > 0 { // esbuild also fails on import(`./${name}`), which it tries to expand
		u.syntax, u.importsUnknown = commonJSSyntax, true
		if moduleKeyword.MatchString(u.text) {
			u.syntax = moduleSyntax
		}
		return
	}
	u.syntax = readMetafile(result).Inputs[namespace+":file"].Format
	u.inert = len(bytes.TrimSpace(result.OutputFiles[0].Contents)) == 0
}

var moduleKeyword = regexp.MustCompile(`(?m)^(import|export)\b\s*[^\s(]|\bimport\.meta\b|^((const|let|var) .*= )?await\b`)

func (u *nodeUnit) specifiers(kind api.ResolveKind) (all []string) {
	for _, in := range u.imports {
		if in.kind == kind {
			all = append(all, in.specifier)
		}
	}
	return all
}

func (u *nodeUnit) isCommonJS(allAre bool) bool {
	switch ext := filepath.Ext(u.key); {
	case allAre, ext == ".cjs", ext == ".cts":
		return true
	case ext == ".mjs", ext == ".mts", u.syntax == moduleSyntax, u.loader != api.LoaderJSX && u.loader != api.LoaderTS && u.loader != api.LoaderTSX:
		return false
	}
	return u.syntax == commonJSSyntax || u.specifiers(api.ResolveJSRequireCall) != nil
}

// leadingRequire matches a statement that does nothing but require, after any comments.
var leadingRequire = regexp.MustCompile(`^(?:\s|#!.*|//.*|/\*(?s:.*?)\*/|["']use strict["'];?)*` +
	`(?:(?:const|let|var)\s+(?:[\w$]+|\{[\w$\s,:]*\})\s*=\s*)?require\(["']([^"']+)["']\)[ \t]*(?:;|\r?\n)`)

// leadingImports lists what is loaded before the first of the file's own statements runs.
func (u *nodeUnit) leadingImports() []string {
	if u.withMetadata != nil { // tsc may have turned some imports into calls, whose place in the order is unknown
		return nil
	}
	all := u.specifiers(api.ResolveJSImportStatement)
	for rest := u.text; len(all) == 0 || len(rest) < len(u.text); {
		m := leadingRequire.FindStringSubmatch(rest)
		if m == nil || !slices.Contains(u.specifiers(api.ResolveJSRequireCall), m[1]) {
			break
		}
		all, rest = append(all, m[1]), rest[len(m[0]):]
	}
	return all
}

// metaBanner has the loader complete an ES module's import.meta.
const metaBanner = "__watchdMeta(import.meta);"

// build transforms the file, once for each format.
func (u *nodeUnit) build(commonJS bool) nodeBuild {
	if u.errors != nil {
		return nodeBuild{errors: u.errors}
	}
	if built, ok := u.built[commonJS]; ok {
		return built
	}
	opts := api.TransformOptions{
		Sourcefile: filepath.Base(u.path), Loader: u.loader, TsconfigRaw: u.tsconfig, JSX: api.JSXAutomatic, Platform: api.PlatformNode,
		Supported: map[string]bool{"using": false, "decorators": false, "from-base64": false},
		Sourcemap: api.SourceMapInline, SourcesContent: api.SourcesContentExclude, LegalComments: api.LegalCommentsNone,
	}
	if commonJS {
		// In a function of its own, the file may declare __dirname for itself.
		opts.Format, opts.Define = api.FormatCommonJS, map[string]string{"import.meta": "__watchdMeta"}
		opts.Banner, opts.Footer = "(function (__watchdMeta) {", "}).call(this, module.meta);"
		if u.syntax == moduleSyntax {
			opts.Banner += `"use strict";`
		}
	} else {
		opts.Define = map[string]string{"__dirname": "import.meta.dirname", "__filename": "import.meta.filename", "require": "import.meta.require"}
		opts.Format, opts.Banner = api.FormatESModule, metaBanner
	}
	result := api.Transform(u.text, opts)
	if u.withMetadata != nil && len(result.Errors) == 0 { // esbuild has found no syntax error, which tsc would pass over
		text, err := u.withMetadata(commonJS)
		if err != nil {
			return nodeBuild{errors: report.Diagnostics{{File: u.files.name(u.path), Message: err.Error()}}}
		}
		// tsc writes "let A = class A {}", and esbuild would rename the second A, which is the name of the class.
		opts.Loader, opts.KeepNames = api.LoaderJSX, true
		result = api.Transform(text, opts)
	}
	built := nodeBuild{code: string(result.Code)}
	// Few modules use import.meta, and it takes time to complete it. The line stays, for the source map.
	if rest, ok := strings.CutPrefix(built.code, metaBanner); ok && !strings.Contains(rest, "import.meta") {
		built.code = rest
	}
	if len(result.Errors) > 0 {
		built.errors = tooloutput.ESBuild(result.Errors)
		for i := range built.errors {
			built.errors[i].File = u.files.name(u.path)
		}
	}
	u.built[commonJS] = built
	return built
}

// linkedCode returns the code of a build, given the imports that lead to the project's files.
//
// In a .mjs or .mts file that becomes CommonJS, esbuild makes a default import yield all of module.exports,
// as Node.js does for a CommonJS module. That is wrong for an ES module that has only been compiled to one.
func (u *nodeUnit) linkedCode(built nodeBuild, imports map[string]string) string {
	code := built.code
	if ext := filepath.Ext(u.path); ext == ".mjs" || ext == ".mts" {
		for specifier, target := range imports {
			if call := `__toESM(require("` + specifier + `"), `; filepath.Ext(target) != ".cjs" {
				code = strings.ReplaceAll(code, call+"1)", call+"0)")
			}
		}
	}
	return code
}

// awaits reports whether a build as CommonJS has failed over a top-level await.
func (b nodeBuild) awaits() bool {
	return slices.ContainsFunc(b.errors, func(d report.Diagnostic) bool { return strings.HasPrefix(d.Message, "Top-level await") })
}

// locate returns a diagnostic that points at the import of specifier.
func (u *nodeUnit) locate(specifier, message string) report.Diagnostic {
	quoted := `"` + specifier + `"`
	if !strings.Contains(u.text, quoted) {
		quoted = "'" + specifier + "'"
	}
	return u.files.locate(u.path, 1, quoted, message)
}

// CheckRequire returns a [*NeedsNodeError] if a file of the project in dir calls
// require, which a program from [Script] would only find out when it runs.
func CheckRequire(dir, path string) error {
	if text, _ := textfile.Read(path); !strings.Contains(text, "require(") {
		return nil
	}
	u := newNodeUnit(newFiles(dir, nil), path)
	u.scan(newTSConfigs(u.files))
	var problems failure
	for _, specifier := range u.specifiers(api.ResolveJSRequireCall) {
		problems.add(u.locate(specifier, needsNodeMessage("require")), specifier, true)
	}
	return problems.err()
}
