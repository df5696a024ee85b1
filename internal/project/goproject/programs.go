// Package goproject reads Go source without the go command, to find a project's programs
// and to tell which of them serve HTTP.
package goproject

import (
	"go/build"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A Finder looks at Go source under one set of build tags.
type Finder struct{ context *build.Context }

// NewFinder takes the tags as go build does, separated by commas or spaces.
func NewFinder(tags string) Finder {
	context := sharedfile.GoContext()
	context.BuildTags = strings.FieldsFunc(tags, func(r rune) bool { return r == ',' || r == ' ' })
	return Finder{context}
}

var mainFunction = regexp.MustCompile(`(?m)(^|;)\s*func\s+main\s*\(`)

// IsProgram reports whether dir holds a main package with a main function.
// A package with a file that does not parse counts too, since the function may be in there.
func (f Finder) IsProgram(dir string) bool {
	p, _ := f.context.ImportDir(dir, 0)
	return p.Name == "main" && slices.ContainsFunc(slices.Concat(p.GoFiles, p.CgoFiles, p.InvalidGoFiles), func(name string) bool {
		source, _ := sharedfile.Read(filepath.Join(dir, name))
		if mainFunction.Match(source) {
			return true
		}
		_, err := parse(filepath.Join(dir, name))
		return err != nil
	})
}

// Programs lists the directories of the programs in root and below, and in the modules of its
// go.work, as slash-separated paths from root. Examples and tools count only if there is nothing else.
func (f Finder) Programs(root string) []string {
	var programs, lesser, seen []string
	for _, top := range append([]string{"."}, workspaceModules(root)...) {
		for name := range paths.Sources(filepath.Join(root, top)) {
			dir := path.Join(top, path.Dir(name))
			if path.Ext(name) != ".go" || slices.Contains(seen, dir) {
				continue
			}
			seen = append(seen, dir)
			switch {
			case !f.IsProgram(filepath.Join(root, dir)):
			case paths.InFolder(dir+"/", "example", "examples", "_examples", "tools", "scripts", "hack", "test", "tests", "docs"):
				lesser = append(lesser, dir)
			default:
				programs = append(programs, dir)
			}
		}
	}
	if len(programs) == 0 {
		programs = lesser
	}
	slices.Sort(programs)
	return programs
}

// workspaceModules lists the modules that root's go.work uses, by their paths from root.
func workspaceModules(root string) (dirs []string) {
	data, err := sharedfile.Read(filepath.Join(root, "go.work"))
	if err != nil {
		return nil
	}
	work, err := modfile.ParseWork("go.work", data, nil)
	if err != nil {
		return nil // the go command explains what is wrong with it
	}
	for _, use := range work.Use {
		if !filepath.IsAbs(use.Path) {
			dirs = append(dirs, path.Clean(filepath.ToSlash(use.Path)))
		}
	}
	return dirs
}

// A Module is a go.mod file and its place.
type Module struct {
	Dir string
	*modfile.File
}

// ModuleOf returns the module that holds a directory, and whether there is one that can be read.
func ModuleOf(dir string) (Module, bool) {
	for _, parent := range paths.Upward(dir) {
		if data, err := sharedfile.Read(filepath.Join(parent, "go.mod")); err == nil {
			file, err := modfile.Parse("go.mod", data, nil)
			return Module{parent, file}, err == nil && file.Module != nil
		}
	}
	return Module{}, false
}
