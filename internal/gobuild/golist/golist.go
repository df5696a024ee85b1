// Package golist knows, from the output of go list, which files a Go build reads.
package golist

import (
	"cmp"
	"encoding/json"
	"errors"
	"go/parser"
	"go/token"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// Arguments returns the first arguments of the go list command whose output [Parse] reads. The
// command also asks for the given extra fields.
func Arguments(fields ...string) []string {
	always := "-json=ImportPath,Name,Dir,Standard,Module,Imports,GoFiles,CgoFiles,EmbedPatterns,EmbedFiles"
	return []string{"list", "-e", "-deps", strings.Join(append([]string{always}, fields...), ",")}
}

// A Package is one package as go list describes it.
type Package struct {
	ImportPath, Name, Dir string
	Standard              bool
	Module                *Module
	Imports               []string
	GoFiles, CgoFiles     []string
	EmbedPatterns         []string
	EmbedFiles            []string
	Export                string // the archive, if it was asked for
}

// A Module is where a package comes from.
type Module struct {
	GoMod, Version string
	Replace        *Module
}

// IsEditable reports whether the package is outside the standard library and the module cache.
func (p *Package) IsEditable() bool {
	m := p.Module
	cached := m != nil && m.Version != "" && (m.Replace == nil || m.Replace.Version != "")
	return p.Dir != "" && !p.Standard && (!cached || strings.Contains(filepath.ToSlash(p.Dir), "/vendor/"))
}

// A Graph is the packages of one build. The zero value has none.
type Graph struct {
	// Packages is ordered so that each package comes after those that it imports.
	Packages []*Package

	byDir    map[string]*Package
	headers  map[string]string   // for each Go file, the part that go list reads
	embedded map[string][]string // for each embedded file, the directories of the packages that have it
	modules  map[string]bool     // go.mod and the like
}

// Guess returns a graph that has only the module files in and above dir. It serves for a
// project that go list cannot read.
func Guess(dir string) *Graph {
	g := &Graph{byDir: map[string]*Package{}, headers: map[string]string{}, embedded: map[string][]string{}, modules: map[string]bool{}}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		for _, name := range []string{"go.mod", "go.work"} {
			if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
				g.addModule(dir)
			}
		}
	}
	return g
}

func (g *Graph) addModule(dir string) {
	for _, name := range []string{"go.mod", "go.sum", "go.work", "vendor/modules.txt"} {
		g.modules[filepath.Join(dir, name)] = true
	}
}

// addModFile adds a module by the path of its go.mod file. With -modfile that path may be
// relative or have another name, since go list repeats the flag's value as it was given.
func (g *Graph) addModFile(dir, name string) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(dir, name)
	}
	g.addModule(filepath.Dir(name))
	g.modules[name], g.modules[strings.TrimSuffix(name, ".mod")+".sum"] = true, true
}

// Parse reads the output of a go list that ran in dir.
func Parse(dir string, output io.Reader) (*Graph, error) {
	g := Guess(dir)
	for decoder := json.NewDecoder(output); ; {
		p := &Package{}
		if err := decoder.Decode(p); errors.Is(err, io.EOF) {
			g.expectMissing()
			return g, nil
		} else if err != nil {
			return nil, err
		}
		g.Packages = append(g.Packages, p)
		if !p.IsEditable() {
			continue
		}
		g.byDir[p.Dir] = p
		if p.Module != nil && p.Module.GoMod != "" && p.Module.Version == "" {
			g.addModFile(dir, p.Module.GoMod)
		} else if p.Module != nil && p.Module.Replace != nil && p.Module.Replace.GoMod != "" {
			g.addModule(filepath.Dir(p.Module.Replace.GoMod))
		}
		for _, name := range slices.Concat(p.GoFiles, p.CgoFiles) {
			g.headers[filepath.Join(p.Dir, name)] = p.header(filepath.Join(p.Dir, name))
		}
		for _, name := range p.EmbedFiles {
			file := filepath.Join(p.Dir, name)
			g.embedded[file] = append(g.embedded[file], p.Dir)
		}
	}
}

// expectMissing adds the directories where the packages that were not found would be. go list
// gives no directory for such a package, and one that is ignored or outside the project would
// otherwise not be watched.
func (g *Graph) expectMissing() {
	roots := map[string]string{} // the directories of modules, by their paths
	for dir, p := range g.byDir {
		name := p.ImportPath
		for !g.modules[filepath.Join(dir, "go.mod")] && path.Base(name) == filepath.Base(dir) {
			name, dir = path.Dir(name), filepath.Dir(dir)
		}
		roots[name] = dir
	}
	for _, p := range g.Packages {
		for name := p.ImportPath; p.Dir == "" && name != path.Dir(name); name = path.Dir(name) {
			if root, ok := roots[name]; ok {
				dir := filepath.Join(root, strings.TrimPrefix(p.ImportPath, name))
				g.byDir[dir] = cmp.Or(g.byDir[dir], p)
				break
			}
		}
	}
}

var directive = regexp.MustCompile(`(?m)^\s*// ?(go:(build|embed|debug)|\+build)\b.*`)

// header returns the package name, imports and directives of a Go file. It returns "" if they
// cannot be read, or if the file has an import that p lacks, which means that it was saved
// after go list read it.
func (p *Package) header(path string) string {
	source, _ := sharedfile.Read(path)
	file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.ImportsOnly|parser.SkipObjectResolution)
	if err != nil {
		return ""
	}
	parts := append(directive.FindAllString(string(source), -1), file.Name.Name)
	for _, in := range file.Imports {
		if name, _ := strconv.Unquote(in.Path.Value); !slices.Contains(p.Imports, name) {
			return ""
		}
		parts = append(parts, in.Path.Value)
	}
	return strings.Join(parts, "\n")
}

// IsEmpty reports whether nothing has been listed.
func (g *Graph) IsEmpty() bool { return len(g.Packages) == 0 }

// MainName is the name of the package that was asked for.
func (g *Graph) MainName() string {
	if g.IsEmpty() {
		return ""
	}
	return g.Packages[len(g.Packages)-1].Name
}

// Files lists the module files, the embedded files and the Go files of the editable packages.
func (g *Graph) Files() []string {
	return slices.Concat(slices.Sorted(maps.Keys(g.modules)), slices.Sorted(maps.Keys(g.embedded)), slices.Sorted(maps.Keys(g.headers)))
}

// Dirs lists the directories of the editable packages.
func (g *Graph) Dirs() []string { return slices.Sorted(maps.Keys(g.byDir)) }

// EmbedDirs lists the directories in which a new file may be embedded.
func (g *Graph) EmbedDirs() (dirs []string) {
	for _, dir := range g.Dirs() {
		for _, pattern := range g.byDir[dir].EmbedPatterns {
			fixed := strings.TrimPrefix(pattern, "all:")
			for strings.ContainsAny(fixed, "*?[") {
				fixed = path.Dir(fixed)
			}
			if fixed != "." {
				dirs = append(dirs, filepath.Join(dir, fixed))
			}
		}
	}
	return dirs
}

// An Effect is what a change to a file does to a build.
type Effect int

// The effects that a change can have.
const (
	None      Effect = iota
	Content          // the same files make the same packages
	Structure        // the graph has to be listed again
)

// IsModuleFile reports whether path names a go.mod, go.sum or go.work file.
func IsModuleFile(path string) bool {
	return slices.Contains([]string{"go.mod", "go.sum", "go.work"}, filepath.Base(path))
}

// IsSource reports whether path names a file that go build compiles, as opposed to a test or a
// file that it skips by name.
func IsSource(path string) bool {
	name := filepath.Base(path)
	kinds := []string{
		".go", ".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".hxx", ".m", ".s", ".S", ".sx",
		".f", ".F", ".for", ".f90", ".swig", ".swigcxx", ".syso", ".pgo",
	}
	return slices.Contains(kinds, filepath.Ext(name)) && !strings.HasSuffix(name, "_test.go") && name[0] != '_' && name[0] != '.'
}

// DirsToCompile returns the directories of the packages that read a file, if its change leaves the graph as
// it is. That holds for an embedded file, and for a Go file whose imports and directives are unchanged.
// For any other it returns nil.
func (g *Graph) DirsToCompile(path string) []string {
	if dirs := g.embedded[path]; dirs != nil {
		if _, err := os.Stat(path); err != nil || IsSource(path) || g.modules[path] {
			return nil
		}
		return dirs
	}
	if known, dir := g.headers[path], filepath.Dir(path); known != "" && known == g.byDir[dir].header(path) {
		return []string{dir}
	}
	return nil
}

// Effect returns what a change to the file does to the build, judging by its current content.
func (g *Graph) Effect(path string) Effect {
	if g.DirsToCompile(path) != nil {
		return Content
	}
	if g.modules[path] || g.embedded[path] != nil || IsSource(path) && g.byDir[filepath.Dir(path)] != nil || g.mayEmbed(path) {
		return Structure
	}
	return None
}

// mayEmbed reports whether a pattern matches the file, or a directory above it.
func (g *Graph) mayEmbed(file string) bool {
	for dir := filepath.Dir(file); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		p := g.byDir[dir]
		if p == nil {
			continue
		}
		for name := filepath.ToSlash(file[len(dir)+1:]); name != "."; name = path.Dir(name) {
			for _, pattern := range p.EmbedPatterns {
				if matched, _ := path.Match(strings.TrimPrefix(pattern, "all:"), name); matched {
					return true
				}
			}
		}
	}
	return false
}
