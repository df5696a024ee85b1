package compile

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// rawSuffix on a specifier imports a file as text, whatever its extension.
const rawSuffix = "?raw"

// sobekSyntax lists the syntax that sobek cannot parse, so that esbuild rewrites it.
func sobekSyntax() map[string]bool {
	return map[string]bool{
		"async-generator": false, "for-await": false, "using": false, "decorators": false,
		"import-assertions": false, "import-attributes": false, "regexp-match-indices": false, "regexp-set-notation": false,
	}
}

func loaderFor(path string, content []byte) api.Loader {
	switch filepath.Ext(path) {
	case ".ts", ".mts", ".cts":
		return api.LoaderTS
	case ".tsx":
		return api.LoaderTSX
	case ".js", ".mjs", ".cjs", ".jsx":
		return api.LoaderJSX
	case ".json":
		return api.LoaderJSON
	case ".bin":
		return api.LoaderBinary
	}
	if !utf8.Valid(textfile.UTF8(content)) {
		return api.LoaderBinary
	}
	return api.LoaderText
}

// wrappedCommonJS is how esbuild ends a CommonJS file that it has turned into a module.
var wrappedCommonJS = regexp.MustCompile(`\nexport default require_[\w$]+\(\);\n`)

// A source is one of the project's files, ready for esbuild.
type source struct {
	text     string
	loader   api.Loader
	tsconfig string
}

func readSource(f files, configs *tsconfigs, key string) (source, report.Diagnostics) {
	path, raw := strings.CutSuffix(key, rawSuffix)
	data, err := f.read(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return source{}, report.Diagnostics{{File: f.name(path), Message: "cannot read it: " + err.Error()}}
	}
	loader := loaderFor(path, data)
	if raw {
		loader = api.LoaderText
	}
	if loader != api.LoaderBinary {
		data = textfile.UTF8(data)
	}
	config := configs.nearest(filepath.Dir(path))
	return source{string(data), loader, config.raw}, config.errors
}

// transform compiles one of the project's files.
func (s *Script) transform(key string) (*esm.Module, report.Diagnostics) {
	src, unreadable := readSource(s.files, s.configs, key)
	if unreadable != nil {
		return nil, unreadable
	}
	path := strings.TrimSuffix(key, rawSuffix)
	name := s.files.name(path)
	return s.opts.Cache.module(func() (*esm.Module, report.Diagnostics) {
		result := api.Transform(src.text, api.TransformOptions{
			Sourcefile: filepath.Base(path), Loader: src.loader, TsconfigRaw: src.tsconfig,
			Format: api.FormatESModule, Supported: sobekSyntax(), JSX: api.JSXAutomatic,
			Sourcemap: api.SourceMapExternal, SourcesContent: api.SourcesContentExclude, LegalComments: api.LegalCommentsNone,
		})
		if len(result.Errors) > 0 {
			diagnostics := tooloutput.ESBuild(result.Errors)
			for i := range diagnostics {
				diagnostics[i].File = name
			}
			return nil, diagnostics
		}
		m, err := esm.Compile(esm.Text{
			Name: s.files.name(key), Code: string(result.Code), SourceMap: result.Map,
			CommonJS: wrappedCommonJS.Match(result.Code),
		})
		if e, ok := errors.AsType[*esm.SyntaxError](err); ok {
			return nil, report.Diagnostics{s.files.locate(path, e.Line, "", unsupportedSyntax(e))}
		}
		return m, nil
	}, s.files.name(key), src.tsconfig, src.text)
}

func unsupportedSyntax(err error) string {
	return "the script engine cannot run this (" + err.Error() + "); try --engine node"
}
