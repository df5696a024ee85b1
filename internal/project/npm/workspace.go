package npm

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"go.yaml.in/yaml/v3"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// Members returns the packages of a workspace, sorted by their directories. A package that is no workspace has none.
func (p *Package) Members() (members []*Package) {
	var dirs []string
	for _, pattern := range p.workspacePatterns() {
		pattern, excluded := strings.CutPrefix(pattern, "!")
		matches, _ := doublestar.Glob(sharedfile.Dir(p.Dir), path.Join(strings.ReplaceAll(pattern, "**", "*"), "package.json"))
		for _, match := range matches {
			dirs = slices.DeleteFunc(dirs, func(dir string) bool { return dir == path.Dir(match) })
			if !excluded && path.Dir(match) != "." && !paths.InFolder(match, "node_modules") {
				dirs = append(dirs, path.Dir(match))
			}
		}
	}
	slices.Sort(dirs)
	for _, dir := range dirs {
		if member, err := Read(filepath.Join(p.Dir, dir)); err == nil {
			members = append(members, member)
		}
	}
	return members
}

func (p *Package) workspacePatterns() []string {
	var pnpm struct{ Packages []string }
	if text, err := textfile.Read(filepath.Join(p.Dir, "pnpm-workspace.yaml")); err == nil && yaml.Unmarshal([]byte(text), &pnpm) == nil {
		return pnpm.Packages
	}
	listed := p.Workspaces
	if table, ok := listed.(map[string]any); ok { // Yarn's longer form
		listed = table["packages"]
	}
	var patterns []string
	items, _ := listed.([]any)
	for _, item := range items {
		if pattern, ok := item.(string); ok {
			patterns = append(patterns, pattern)
		}
	}
	return patterns
}
