package jscompile

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/esm"
	"github.com/watchd-dev/watchd/internal/textfile"
	"github.com/watchd-dev/watchd/internal/tooloutput"
)

// rawSuffix on a specifier imports a file as text, whatever its extension.
const rawSuffix = "?raw"

// sobekSyntax has esbuild rewrite what sobek cannot parse.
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

// transform compiles one of the project's files.
func (s *Script) transform(key string) (*esm.Module, Diagnostics) {
	path, raw := strings.CutSuffix(key, rawSuffix)
	name := s.files.name(path)
	data, err := s.files.read(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, Diagnostics{{File: name, Message: "cannot read it: " + err.Error()}}
	}
	config := s.configs.nearest(filepath.Dir(path))
	if config.errors != nil {
		return nil, config.errors
	}
	loader := loaderFor(path, data)
	if raw {
		loader = api.LoaderText
	}
	if loader != api.LoaderBinary {
		data = textfile.UTF8(data)
	}
	source := string(data)

	return s.opts.Cache.module(func() (*esm.Module, Diagnostics) {
		result := api.Transform(source, api.TransformOptions{
			Sourcefile: filepath.Base(path), Loader: loader, TsconfigRaw: config.raw,
			Format: api.FormatESModule, Supported: sobekSyntax(), JSX: api.JSXAutomatic,
			Sourcemap: api.SourceMapExternal, SourcesContent: api.SourcesContentExclude, LegalComments: api.LegalCommentsNone,
		})
		if len(result.Errors) > 0 {
			diagnostics := Diagnostics(tooloutput.ESBuild(result.Errors))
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
			return nil, Diagnostics{s.files.locate(path, e.Line, "", unsupportedSyntax(e))}
		}
		return m, nil
	}, s.files.name(key), config.raw, source)
}

func unsupportedSyntax(err error) string {
	return "the script engine cannot run this (" + err.Error() + "); try --engine node"
}
