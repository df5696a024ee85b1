package watcher

import (
	"hash/maphash"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/textfile"
	"github.com/watchd-dev/watchd/watcher/internal/gitignore"
)

// A tree is what the watcher last saw on disk. Events only say where to look;
// changes come from comparing with this.
type tree struct {
	root   string
	extra  []string
	ignore *gitignore.Rules
	events *subscription
	scope  *scope
	inputs Inputs
	seed   maphash.Seed
	buffer [32 << 10]byte

	dirs      map[string]*dir
	spellings map[string][]string // the keys of dirs, by their names in lower case
	files     map[string]stamp
	unsettled map[string]*settling
	changes   map[string]Op

	// waitsForBursts leaves a file alone while it is saved again and again. Windows refuses to replace one that is being read.
	waitsForBursts bool

	readers      int
	justReported map[string]bool // the files that were reported a moment ago
	// A file that starts to be watched is not reported as a change, unless it was written after this time.
	quietBefore time.Time
}

type dir struct {
	subscribed bool
	inTree     bool
	ignored    string // the text of its .gitignore
	rules      *gitignore.Rules
	entries    map[string]struct{} // the paths of watched children
}

func newTree(root string, opts Options, events *subscription) *tree {
	t := &tree{
		root: root, events: events, seed: maphash.MakeSeed(), waitsForBursts: runtime.GOOS == "windows",
		ignore: (*gitignore.Rules)(nil).Extend(root, opts.Ignore),
		dirs:   map[string]*dir{}, spellings: map[string][]string{}, files: map[string]stamp{},
		unsettled: map[string]*settling{}, changes: map[string]Op{}, justReported: map[string]bool{},
	}
	for _, path := range opts.Paths {
		if !filepath.IsAbs(path) {
			path = filepath.Join(root, path)
		}
		t.extra = append(t.extra, filepath.Clean(path))
	}
	t.setScope(time.Now().Add(time.Hour))
	return t
}

// rescanNow also reads the files of a burst, for a caller who knows that it is over.
func (t *tree) rescanNow() {
	usual := t.waitsForBursts
	t.waitsForBursts = false
	t.rescan(false)
	t.waitsForBursts = usual
}

func (t *tree) beginRead() {
	t.readers++
	for _, s := range t.unsettled {
		s.wasRead = true
	}
}

func (t *tree) endRead(in Inputs, began time.Time) {
	// A write shows in the file before its event is queued, so the build may have read a write that the
	// barrier has missed. That takes two saves in quick succession, so only the files that were just reported
	// are checked.
	for path := range t.justReported {
		t.visit(path, lookAgain)
		if !t.files[path].recent {
			delete(t.justReported, path)
		}
	}
	t.readers--
	if slices.Equal(in.Files, t.inputs.Files) && slices.Equal(in.Dirs, t.inputs.Dirs) && slices.Equal(in.Trees, t.inputs.Trees) {
		return
	}
	t.inputs = Inputs{Files: slices.Clone(in.Files), Dirs: slices.Clone(in.Dirs), Trees: slices.Clone(in.Trees)}
	t.setScope(began.Add(-clockTick))
}

// setScope works out anew which paths are watched, and scans them.
func (t *tree) setScope(quietBefore time.Time) {
	t.scope = newScope(t.root)
	include := func(paths []string, r role) {
		for _, path := range paths {
			path = filepath.Clean(path)
			t.scope.add(path, r)
			if known, ok := t.files[path]; ok && !known.link {
				continue
			}
			if target := realPath(path); target != path {
				t.scope.add(target, r)
				t.scope.alias(target, path)
			}
		}
	}
	include(t.extra, asTree)
	include(t.inputs.Files, asFile)
	include(t.inputs.Dirs, asDir)
	include(t.inputs.Trees, asTree)
	t.quietBefore = quietBefore
	t.rescan(false)
	t.quietBefore = time.Time{}
}

// rescan compares everything. After lost events, directories may have been
// replaced under their subscriptions, so those are renewed.
func (t *tree) rescan(eventsLost bool) {
	if eventsLost {
		for _, top := range t.scope.tops {
			t.forgetDirs(top)
		}
	}
	// A link that is met on the way widens the scope, and needs another pass.
	for size := -1; size != len(t.scope.roles)+len(t.scope.aliases); {
		size = len(t.scope.roles) + len(t.scope.aliases)
		for _, top := range slices.Collect(maps.Values(t.scope.tops)) {
			t.visit(top, lookAgain)
		}
	}
}

// visit compares one path, and all below it, with the disk.
func (t *tree) visit(path string, why look) {
	parent := t.dirs[filepath.Dir(path)]
	if t.scope.isTop(path) || parent == nil {
		parent = &dir{entries: map[string]struct{}{}}
	}
	r := t.scope.roles[path]
	listed := t.scope.roles[filepath.Dir(path)]&asDir != 0 && !isScratch(filepath.Base(path))
	if r == 0 && !parent.inTree && !listed {
		t.drop(path, parent)
		return
	}
	info, err := os.Lstat(path)
	if err != nil {
		t.gone(path, parent)
		return
	}
	inTree := r&asTree != 0 || parent.inTree && !isScratch(filepath.Base(path)) && !parent.rules.Match(path, info.IsDir())
	switch {
	case path != t.root && t.ignore.Match(path, info.IsDir()):
		t.drop(path, parent)
	case info.IsDir() && (inTree || r != 0):
		parent.entries[path] = struct{}{}
		t.visitDir(path, parent, inTree)
	case (inTree || r != 0 || listed) && info.Mode().Type()&^(fs.ModeSymlink|fs.ModeIrregular) == 0:
		t.goneDir(path)
		parent.entries[path] = struct{}{}
		t.visitFile(path, info, why)
		if inTree && isLink(path, info) {
			t.follow(path)
		}
	default:
		t.drop(path, parent)
	}
}

func (t *tree) visitDir(path string, parent *dir, inTree bool) {
	if _, wasFile := t.files[path]; wasFile {
		t.removeFile(path)
	}
	d := t.dirs[path]
	if d == nil {
		d = &dir{entries: map[string]struct{}{}}
		t.addDir(path, d)
	}
	if !d.subscribed { // before the listing, so that nothing falls in between
		d.subscribed = t.events.watchDir(path, t.scope.isPassage(path))
	}
	d.inTree, d.rules = inTree, parent.rules

	children := t.children(path, d)
	if path == t.root {
		d.rules, _ = repositoryRules(path)
	} else if t.scope.roles[path]&asTree != 0 && !parent.inTree {
		d.rules = nil // the tree was asked for by name, so ignore rules from above do not apply
	}
	ignoreFile := filepath.Join(path, ".gitignore")
	if _, ok := children[ignoreFile]; ok && inTree {
		// In the middle of a save .gitignore is empty or missing. Its last text is kept, or all that it lists
		// would start to be watched.
		if text, _ := textfile.Read(ignoreFile); text != "" || t.files[ignoreFile].size == 0 {
			d.ignored = text
		}
		d.rules = d.rules.Extend(path, strings.Split(d.ignored, "\n"))
	}
	for child := range children {
		t.visit(child, lookAgain)
	}
}

// children returns the paths in a directory that were watched, or may have to be.
func (t *tree) children(path string, d *dir) map[string]struct{} {
	children := map[string]struct{}{}
	if d.inTree || t.scope.roles[path]&asDir != 0 {
		names, _ := sharedfile.Names(path) // what cannot be read is skipped
		for _, name := range names {
			children[filepath.Join(path, name)] = struct{}{}
		}
		t.removeOldSpellings(d, children)
	}
	maps.Copy(children, d.entries)
	for _, child := range t.scope.children[path] {
		children[child] = struct{}{}
	}
	return children
}

// follow adds the target of a link to the scope. Only real paths are visited, so a cycle of links ends by
// itself. A link to a directory above the link or the root is a cycle too, and is skipped.
func (t *tree) follow(link string) {
	target, err := paths.Resolve(link)
	if err == nil && !paths.Within(link, target) && !paths.Within(t.root, target) {
		t.scope.add(target, asTree)
		t.scope.alias(target, link)
	}
}

// gone handles a path that is no longer on disk.
func (t *tree) gone(path string, parent *dir) {
	t.goneDir(path)
	if _, known := t.files[path]; known {
		if t.holdBack(path, vanished) {
			return
		}
		t.removeFile(path)
	}
	t.events.unwatchFile(path)
	delete(t.unsettled, path)
	delete(parent.entries, path)
}

func (t *tree) goneDir(path string) {
	if d := t.dirs[path]; d != nil {
		t.removeDir(path)
		for child := range d.entries {
			t.gone(child, d)
		}
	}
}

// drop stops watching a path that is out of scope, without reporting it. An unsettled path whose directory has
// gone is not out of scope, and is still to be reported as removed.
func (t *tree) drop(path string, parent *dir) {
	if _, waiting := t.unsettled[path]; waiting && t.dirs[filepath.Dir(path)] == nil {
		t.gone(path, parent)
		return
	}
	if d := t.dirs[path]; d != nil {
		for child := range d.entries {
			t.drop(child, d)
		}
		t.removeDir(path)
	}
	t.events.unwatchFile(path)
	delete(t.files, path)
	delete(t.unsettled, path)
	delete(parent.entries, path)
}

func (t *tree) takeChanges() []Change {
	var changes []Change
	for path, op := range t.changes {
		changes = append(changes, Change{path, op})
		t.justReported[path] = true
		if op == Removed {
			delete(t.justReported, path)
		}
		for _, link := range t.scope.linked(path) {
			changes = append(changes, Change{link, op})
		}
	}
	clear(t.changes)
	slices.SortFunc(changes, func(a, b Change) int { return strings.Compare(a.Path, b.Path) })
	return slices.Compact(changes)
}
