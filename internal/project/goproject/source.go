package goproject

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A Source is the parsed files of a program: those of its main package, and of the packages
// in the same module that it imports, directly or not.
type Source struct {
	main, all []*ast.File
}

func parse(path string) (*ast.File, error) {
	source, err := sharedfile.Read(path)
	if err != nil {
		return nil, err
	}
	return parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
}

// Read parses the program in dir. It keeps what it can of files with errors.
func (f Finder) Read(dir string) *Source {
	module, inModule := ModuleOf(dir)
	s := &Source{}
	for queue, i := []string{dir}, 0; i < len(queue); i++ {
		p, _ := f.context.ImportDir(queue[i], 0)
		for _, name := range slices.Concat(p.GoFiles, p.CgoFiles) {
			if file, _ := parse(filepath.Join(queue[i], name)); file != nil {
				s.all = append(s.all, file)
			}
		}
		if i == 0 {
			s.main = slices.Clone(s.all)
		}
		for _, imported := range p.Imports {
			if !inModule {
				break
			}
			rest, own := strings.CutPrefix(imported+"/", module.Module.Mod.Path+"/")
			if next := filepath.Join(module.Dir, rest); own && !slices.Contains(queue, next) {
				queue = append(queue, next)
			}
		}
	}
	return s
}

func importsOf(file *ast.File) (all []string) {
	for _, spec := range file.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		all = append(all, path)
	}
	return all
}

// Imports reports whether any of the program's own files imports a package whose path matches.
func (s *Source) Imports(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(s.all, func(file *ast.File) bool { return slices.ContainsFunc(importsOf(file), pattern.MatchString) })
}

// HasString reports whether any of the program's own files has a string literal that matches.
func (s *Source) HasString(pattern *regexp.Regexp) (found bool) {
	for _, file := range s.all {
		ast.Inspect(file, func(node ast.Node) bool {
			if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				found = found || pattern.MatchString(literal.Value[1:max(1, len(literal.Value)-1)])
			}
			return !found
		})
	}
	return found
}

var tlsStart = regexp.MustCompile(`^(ListenAndServe|Serve|Run|Start|Listen)TLS$`)

// MentionsTLS reports whether any of the program's own files names a function that serves TLS.
func (s *Source) MentionsTLS() (found bool) {
	for _, file := range s.all {
		ast.Inspect(file, func(node ast.Node) bool {
			selector, ok := node.(*ast.SelectorExpr)
			found = found || ok && tlsStart.MatchString(selector.Sel.Name)
			return !found
		})
	}
	return found
}

// BoolFlagPrefix stands in front of a boolean flag's name in the result of [Source.Literals].
const BoolFlagPrefix = "flag "

// Literals returns every string and number in the program's own files, as they are written, one a line.
func (s *Source) Literals() string {
	var text strings.Builder
	for _, file := range s.all {
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.BasicLit:
				text.WriteString(node.Value + "\n")
			case *ast.SelectorExpr:
				if pkg, ok := node.X.(*ast.Ident); ok && pkg.Name == "flag" && strings.HasPrefix(node.Sel.Name, "Bool") {
					text.WriteString(BoolFlagPrefix)
				}
			}
			return true
		})
	}
	return text.String()
}

// frameworkStarts maps a part of a framework's import path to the methods that start its server.
func frameworkStarts() map[string][]string {
	return map[string][]string{
		"net/http":               {"Serve", "ServeTLS"},
		"gin-gonic/gin":          {"Run", "RunTLS", "RunListener"},
		"labstack/echo":          {"Start", "StartTLS", "StartServer", "StartH2CServer"},
		"gofiber/fiber":          {"Listen", "ListenTLS", "Listener"},
		"pocketbase/pocketbase":  {"Start", "Execute"},
		"google.golang.org/grpc": {"Serve"},
		"beego":                  {"Run"},
		"kataras/iris":           {"Run", "Listen"},
		"gobuffalo/buffalo":      {"Serve"},
		"go-fuego/fuego":         {"Run"},
		"cloudwego/hertz":        {"Spin"},
		"gofr.dev":               {"Run"},
	}
}

// ServesHTTP reports whether main can reach a call that starts a server. It has no types to go
// by, so a name stands for every function, method and variable of the program that has it.
func (s *Source) ServesHTTP() bool {
	type declaration struct {
		node ast.Node
		file *ast.File
	}
	byName := map[string][]declaration{}
	var queue []declaration
	for _, file := range s.all {
		for _, decl := range file.Decls {
			for _, name := range declaredNames(decl) {
				if name == "init" || name == "main" && slices.Contains(s.main, file) {
					queue = append(queue, declaration{decl, file})
				} else {
					byName[name] = append(byName[name], declaration{decl, file})
				}
			}
		}
	}
	// A framework's server is often started in a file that does not import it.
	starts := []string{"ListenAndServe", "ListenAndServeTLS"}
	for part, methods := range frameworkStarts() {
		if s.Imports(regexp.MustCompile(regexp.QuoteMeta(part))) {
			starts = append(starts, methods...)
		}
	}
	declaredHere := func(name string) bool { _, ok := byName[name]; return ok }
	found := false
	for ; len(queue) > 0 && !found; queue = queue[1:] {
		ast.Inspect(queue[0].node, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.SelectorExpr:
				name := node.Sel.Name
				found = found || slices.Contains(starts, name) && (!declaredHere(name) || startsServerIn(queue[0].file, name))
			case *ast.Ident:
				if reached := byName[node.Name]; reached != nil {
					queue, byName[node.Name] = append(queue, reached...), nil
				}
			}
			return !found
		})
	}
	return found
}

// startsServerIn reports whether a method of that name starts a server in a package that the file itself imports.
func startsServerIn(file *ast.File, method string) bool {
	for part, methods := range frameworkStarts() {
		imported := slices.ContainsFunc(importsOf(file), func(path string) bool { return strings.Contains(path, part) })
		if imported && slices.Contains(methods, method) {
			return true
		}
	}
	return strings.HasPrefix(method, "ListenAndServe")
}

// declaredNames lists the function or the variables that a declaration has.
func declaredNames(decl ast.Decl) (names []string) {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		return []string{decl.Name.Name}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			if values, ok := spec.(*ast.ValueSpec); ok && decl.Tok == token.VAR {
				for _, name := range values.Names {
					names = append(names, name.Name)
				}
			}
		}
	}
	return names
}
