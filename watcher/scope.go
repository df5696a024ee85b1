package watcher

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
	"github.com/watchd-dev/watchd/watcher/internal/gitignore"
)

// A role is why a path is watched, apart from lying in a watched tree.
type role uint8

const (
	asFile   role = 1 << iota
	asDir         // with the files directly inside
	asTree        // with everything below that is not ignored
	asBridge      // only because it leads to one of the others
)

// A scope says which paths are watched. All its paths are real, which means that links in them are resolved. A
// bridge is a directory that is watched only because it leads to a watched path.
type scope struct {
	root     string
	tops     map[string]string // for each volume, the directory that its bridges start from
	roles    map[string]role
	children map[string][]string // for each bridge, where it leads
	aliases  map[string][]string // for a real path, the links to it
	// spellings has the paths with a role, by their names in lower case. A file system that ignores case lets a
	// build read a file under a name that no event has.
	spellings map[string][]string
}

func newScope(root string) *scope {
	s := &scope{
		root: root, tops: map[string]string{}, roles: map[string]role{},
		children: map[string][]string{}, aliases: map[string][]string{}, spellings: map[string][]string{},
	}
	s.add(root, asTree)
	return s
}

// add gives path a role, and returns false if it had that already.
func (s *scope) add(path string, r role) bool {
	old := s.roles[path]
	if old&r == r {
		return false
	}
	s.roles[path] = old | r
	if parent := filepath.Dir(path); old == 0 && parent != path {
		s.children[parent] = append(s.children[parent], path)
		lower := strings.ToLower(path)
		s.spellings[lower] = append(s.spellings[lower], path)
		s.add(parent, asBridge)
	}
	if r != asBridge {
		volume := filepath.VolumeName(path)
		top := cmp.Or(s.tops[volume], filepath.Dir(path))
		// The second condition is for Windows, where Within ignores case. Each spelling has bridges of its own.
		for (!paths.Within(path, top) || !strings.HasPrefix(path, top)) && top != filepath.Dir(top) {
			top = filepath.Dir(top)
		}
		s.tops[volume] = top
	}
	return true
}

func (s *scope) isTop(path string) bool { return path == s.tops[filepath.VolumeName(path)] }

// isPassage reports whether a directory lies above the root, or only leads to other directories.
func (s *scope) isPassage(dir string) bool {
	isInput := func(child string) bool { return s.roles[child]&asFile != 0 }
	return dir != s.root && paths.Within(s.root, dir) || s.roles[dir] == asBridge && !slices.ContainsFunc(s.children[dir], isInput)
}

func (s *scope) alias(target, link string) {
	for _, known := range s.aliases[target] {
		if known == link {
			return
		}
	}
	s.aliases[target] = append(s.aliases[target], link)
}

// linked lists the other names that links give to a real path.
func (s *scope) linked(path string) []string {
	var names []string
	for p := path; len(s.aliases) > 0 && p != filepath.Dir(p); p = filepath.Dir(p) {
		for _, link := range s.aliases[p] {
			names = append(names, link+path[len(p):])
		}
	}
	return names
}

// realPath resolves the links in as much of path as exists.
func realPath(path string) string {
	if resolved, err := paths.Resolve(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}

// isScratch recognises what version control, package managers, editors and file
// browsers keep for themselves.
func isScratch(name string) bool {
	switch name {
	case ".git", ".hg", ".svn", ".jj", "node_modules", "__pycache__", ".venv", ".idea", ".DS_Store", "Thumbs.db", "4913":
		return true
	}
	switch ext := filepath.Ext(name); {
	case ext == ".tmp", ext == ".crswap", ext == ".kate-swp", name[0] == '.' && len(ext) == 4 && strings.HasPrefix(ext, ".sw"):
		return true
	}
	return strings.HasSuffix(name, "~") || strings.HasPrefix(name, ".#") || name[0] == '#' && strings.HasSuffix(name, "#") ||
		strings.Contains(name, "___jb_") || strings.HasPrefix(name, ".goutputstream-")
}

func withIgnoreFile(rules *gitignore.Rules, dir, name string) *gitignore.Rules {
	text, err := textfile.Read(filepath.Join(dir, name))
	if err != nil {
		return rules
	}
	return rules.Extend(dir, strings.Split(text, "\n"))
}

// repositoryRules returns the ignore rules that dir inherits from the repository around it.
func repositoryRules(dir string) (rules *gitignore.Rules, found bool) {
	if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
		return withIgnoreFile(nil, dir, ".git/info/exclude"), true
	}
	parent := filepath.Dir(dir)
	if parent == dir {
		return nil, false
	}
	rules, found = repositoryRules(parent)
	if found {
		rules = withIgnoreFile(rules, parent, ".gitignore")
	}
	return rules, found
}
