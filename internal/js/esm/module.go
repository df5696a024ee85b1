// Package esm compiles, links and evaluates ES modules on sobek.
//
// sobek binds a module's compiled code to the very records that it imports, so an
// edit would recompile every importer. Here each import is compiled as a lookup
// in a table that belongs to the runtime. A [Module] then depends on its own text
// alone, and serves any number of programs and runtimes without pinning one.
package esm

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"

	"github.com/go-sourcemap/sourcemap"
	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/file"
	"github.com/grafana/sobek/parser"
	"github.com/grafana/sobek/unistring"
)

// A Text is a module as esbuild prints it: JavaScript in which `export … from`
// occurs only as `export * from`.
type Text struct {
	Name      string // for people: slash-separated, relative to the project
	Code      string
	SourceMap []byte
	// CommonJS says that the default export is a module.exports object, whose
	// properties stand in for named exports.
	CommonJS bool
	// Package marks code from node_modules.
	Package bool
}

// A Module is compiled, immutable code.
type Module struct {
	Text
	// Requests are the specifiers of the static imports, in order.
	Requests []Request
	// Dynamic are the specifiers of import() calls, with "*" for each computed part. It is empty
	// for code from npm packages, which is not searched.
	Dynamic []string

	id      string
	record  *sobek.SourceTextModuleRecord
	file    *file.File
	imports []importedName
	exports map[string]exportedName
	stars   []string

	onlyDeclares bool
	hasAwait     bool // at the top level
}

// A Request is one specifier that a module imports from.
type Request struct {
	Specifier string
	offset    int
}

// idLength is the length of the hash that identifies a module.
const idLength = 16

// namespace stands for the whole module where the name of an export is expected.
const namespace = "*"

type importedName struct {
	Request
	name string
	key  string // the compiled code looks the import up by this key
}

// An exportedName is a local binding or, if local is empty, an import that is exported again.
type exportedName struct {
	local    string
	imported *importedName
}

// A SyntaxError is code that esbuild accepts and sobek does not.
type SyntaxError struct {
	Message string
	Line    int // in the original source; 0 if unknown
}

func (e *SyntaxError) Error() string { return e.Message }

// Compile parses and compiles a module.
func Compile(text Text) (m *Module, err error) {
	defer func() {
		if p := recover(); p != nil {
			m, err = nil, &SyntaxError{Message: fmt.Sprint(p)}
		}
	}()
	text.Code = markRegExpFlags(text.Code)
	sum := sha256.Sum256([]byte(text.Name + "\x00" + text.Code))
	m = &Module{Text: text, id: base64.RawURLEncoding.EncodeToString(sum[:idLength*6/8]), exports: map[string]exportedName{}}
	positions, _ := sourcemap.Parse("", text.SourceMap) // an empty module has no mappings

	name := (&url.URL{Path: text.Name}).EscapedPath()
	tree, err := parser.ParseFile(nil, name, text.Code, 0, parser.IsModule, parser.WithDisableSourceMaps)
	if list, ok := errors.AsType[parser.ErrorList](err); ok {
		first := list[0]
		first.File.SetSourceMap(positions)
		return nil, &SyntaxError{first.Message, first.File.Position(first.Offset).Line}
	} else if err != nil {
		return nil, &SyntaxError{Message: err.Error()}
	}
	m.file = tree.File
	m.file.SetSourceMap(positions)
	if !text.Package {
		m.Dynamic = dynamicImports(tree, text.Code)
	}
	m.onlyDeclares, m.hasAwait = onlyDeclares(tree), tree.HasTLA
	m.redirectImports(tree)

	m.record, err = sobek.ModuleFromAST(tree, func(any, string) (sobek.ModuleRecord, error) { return importTable{}, nil })
	if err == nil {
		err = m.record.InitializeEnvironment()
	}
	if e, ok := errors.AsType[*sobek.CompilerSyntaxError](err); ok {
		return nil, &SyntaxError{e.Message, m.file.Position(e.Offset).Line}
	} else if err != nil {
		return nil, &SyntaxError{Message: err.Error()}
	}
	m.indexExports()
	*tree = ast.Program{File: tree.File} // the record would keep the whole syntax tree
	return m, nil
}

// Line returns the line of a request in the original source.
func (m *Module) Line(r Request) int { return m.file.Position(r.offset).Line }

// redirectImports rewrites every import as a named import of a key in the importTable. It also
// removes `export * from` statements, which this package resolves in place of sobek.
func (m *Module) redirectImports(tree *ast.Program) {
	for _, statement := range tree.Body {
		switch s := statement.(type) {
		case *ast.ImportDeclaration:
			request := Request{s.ModuleSpecifier.String(), int(s.Idx) - 1}
			if s.FromClause != nil {
				request.Specifier = s.FromClause.ModuleSpecifier.String()
				s.ImportClause = m.redirect(request, s.ImportClause)
			}
			m.Requests = append(m.Requests, request)
		case *ast.ExportDeclaration:
			if isStarExport(s) {
				request := Request{s.FromClause.ModuleSpecifier.String(), int(s.Idx) - 1}
				m.Requests, m.stars = append(m.Requests, request), append(m.stars, request.Specifier)
			}
		}
	}
	tree.ExportEntries = slices.DeleteFunc(tree.ExportEntries, isStarExport)
	tree.Body = slices.DeleteFunc(tree.Body, func(s ast.Statement) bool {
		export, ok := s.(*ast.ExportDeclaration)
		return ok && isStarExport(export)
	})
}

func isStarExport(s *ast.ExportDeclaration) bool {
	return s.ExportFromClause != nil && s.ExportFromClause.IsWildcard
}

func (m *Module) redirect(from Request, clause *ast.ImportClause) *ast.ImportClause {
	named := &ast.NamedImports{}
	add := func(name string, local unistring.String) {
		key := m.id + strconv.Itoa(len(m.imports))
		m.imports = append(m.imports, importedName{from, name, key})
		named.ImportsList = append(named.ImportsList, &ast.ImportSpecifier{IdentifierName: unistring.String(key), Alias: local})
	}
	if d := clause.ImportedDefaultBinding; d != nil {
		add("default", d.Name)
	}
	if ns := clause.NameSpaceImport; ns != nil {
		add(namespace, ns.ImportedBinding)
	}
	if clause.NamedImports != nil {
		for _, s := range clause.NamedImports.ImportsList {
			local := s.Alias
			if local == "" {
				local = s.IdentifierName
			}
			add(s.IdentifierName.String(), local)
		}
	}
	return &ast.ImportClause{NamedImports: named}
}

func (m *Module) indexExports() {
	m.record.GetExportedNames(func(names []string) {
		for _, name := range names {
			binding, _ := m.record.ResolveExport(name)
			if _, imported := binding.Module.(importTable); imported {
				m.exports[name] = exportedName{imported: m.importOf(binding.BindingName)}
			} else {
				m.exports[name] = exportedName{local: binding.BindingName}
			}
		}
	})
}

func (m *Module) importOf(key string) *importedName {
	i, _ := strconv.Atoi(key[len(m.id):])
	return &m.imports[i]
}
