package retest

import (
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
)

const listFields = "-json=ImportPath,Name,Dir,Standard,Module,DepOnly,ForTest,Deps," +
	"EmbedPatterns,TestEmbedPatterns,XTestEmbedPatterns,EmbedFiles,TestEmbedFiles,XTestEmbedFiles"

// A listedPackage is one package in the output of `go list -deps -test`.
type listedPackage struct {
	golist.Package
	DepOnly                               bool
	ForTest                               string
	Deps                                  []string
	TestEmbedPatterns, XTestEmbedPatterns []string
	TestEmbedFiles, XTestEmbedFiles       []string
}

// A graph knows which packages' tests are built from which directories.
type graph struct {
	byDir map[string]*listedPackage // the editable packages
	// For each package of the project, the import paths that its test binary is built from.
	uses map[string]map[string]bool
}

func parseGraph(output io.Reader) (graph, error) {
	g := graph{byDir: map[string]*listedPackage{}, uses: map[string]map[string]bool{}}
	for decoder := json.NewDecoder(output); ; {
		p := &listedPackage{}
		if err := decoder.Decode(p); errors.Is(err, io.EOF) {
			return g, nil
		} else if err != nil {
			return graph{}, err
		}
		tested, isBinary := strings.CutSuffix(p.ImportPath, ".test")
		switch {
		case p.ForTest != "" || !p.IsEditable():
		case isBinary && p.Name == "main" && g.uses[tested] != nil: // a test binary is listed after its package
			g.use(tested, p.Deps)
		case p.DepOnly:
			g.byDir[p.Dir] = p
		default:
			g.byDir[p.Dir], g.uses[p.ImportPath] = p, map[string]bool{p.ImportPath: true}
			g.use(p.ImportPath, p.Deps)
		}
	}
}

func (g graph) use(user string, deps []string) {
	for _, dep := range deps {
		dep, _, _ = strings.Cut(dep, " ") // "a [b.test]" is a, compiled for the tests of b
		g.uses[user][dep] = true
	}
}

// enclosing lists the packages whose directories hold the file, innermost first.
func (g graph) enclosing(path string) (packages []*listedPackage) {
	for dir := filepath.Dir(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if p := g.byDir[dir]; p != nil {
			packages = append(packages, p)
		}
	}
	return packages
}

func (g graph) mayEmbed(path string) bool {
	return slices.ContainsFunc(g.enclosing(path), func(p *listedPackage) bool {
		return len(p.EmbedPatterns)+len(p.TestEmbedPatterns)+len(p.XTestEmbedPatterns) > 0
	})
}

// affected lists the packages whose tests a file can change.
func (g graph) affected(path string) (packages []string) {
	for _, p := range g.enclosing(path) {
		name := filepath.ToSlash(path[len(p.Dir)+1:])
		inside := !strings.Contains(name, "/")
		switch {
		case inside && golist.IsSource(path), slices.Contains(p.EmbedFiles, name):
			for user, uses := range g.uses {
				if uses[p.ImportPath] {
					packages = append(packages, user)
				}
			}
		case inside && strings.HasSuffix(name, "_test.go"), strings.HasPrefix(name, "testdata/"),
			slices.Contains(p.TestEmbedFiles, name), slices.Contains(p.XTestEmbedFiles, name):
			packages = append(packages, p.ImportPath)
		}
	}
	return packages
}
