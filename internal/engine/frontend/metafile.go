package frontend

import (
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A metafile is esbuild's account of a build.
type metafile struct {
	Inputs map[string]struct {
		Imports []struct {
			Path, Original string
			External       bool
		}
	}
}

// files returns a sorted list of the inputs that are on disk, merged with others.
func (m metafile) files(dir string, others []string) []string {
	all := slices.Clone(others)
	for name := range m.Inputs {
		if file, ok := fileOf(dir, name); ok {
			all = append(all, file)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// fileOf returns the file for an input's name, without what esbuild adds to it: a query, a fragment, and
// import attributes.
func fileOf(dir, name string) (file string, onDisk bool) {
	name, _, _ = strings.Cut(name, " with { ")
	name, _, _ = strings.Cut(name, "?")
	if i := strings.LastIndexByte(name, '#'); i >= 0 && !paths.IsFile(filepath.Join(dir, name)) {
		name = name[:i]
	}
	return filepath.Join(dir, name), !strings.Contains(name, ":") && !strings.HasPrefix(name, "<")
}

// absentInputs describes the files that a build would have read if they had existed.
type absentInputs struct {
	files    map[string]bool
	patterns []*regexp.Regexp
}

func (a absentInputs) has(file string) bool {
	return a.files[file] || slices.ContainsFunc(a.patterns, func(p *regexp.Regexp) bool { return p.MatchString(filepath.ToSlash(file)) })
}

func (m metafile) absentInputs(dir string, entries []string) absentInputs {
	a := absentInputs{files: map[string]bool{}}
	for _, entry := range entries {
		a.addPattern(dir, entry)
	}
	for name, input := range m.Inputs {
		if strings.Contains(name, "node_modules/") {
			continue
		}
		for _, in := range input.Imports {
			switch {
			case in.External && strings.HasPrefix(in.Path, "."): // esbuild lists import(`./${name}.js`) in this way
				a.addPattern(filepath.Join(dir, path.Dir(name)), in.Path)
			case !in.External && path.Base(in.Path) != path.Base(in.Original):
				a.addPreferred(filepath.Join(dir, in.Path), path.Base(in.Original))
			}
		}
	}
	return a
}

func (a *absentInputs) addPattern(dir, pattern string) {
	if strings.Contains(pattern, "*") {
		quoted := regexp.QuoteMeta(filepath.ToSlash(filepath.Join(dir, pattern)))
		if p, err := regexp.Compile("^" + strings.NewReplacer(`\*\*/`, "(.*/)?", `\*`, "[^/]*").Replace(quoted) + "$"); err == nil {
			a.patterns = append(a.patterns, p)
		}
	}
}

// addPreferred adds the files that esbuild tried before found, when it resolved a name without an extension.
func (a *absentInputs) addPreferred(found, name string) {
	stem := strings.TrimSuffix(found, filepath.Ext(found))
	stems := []string{stem}
	if parent := filepath.Dir(stem); filepath.Base(stem) == "index" && filepath.Base(parent) == name {
		stems = []string{parent, stem}
	}
	var tried []string
	for _, stem := range stems {
		for _, ext := range []string{".tsx", ".ts", ".jsx", ".js", ".css", ".json"} {
			tried = append(tried, stem+ext)
		}
	}
	for _, file := range tried[:max(0, slices.Index(tried, found))] {
		a.files[file] = true
	}
}
