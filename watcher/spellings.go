package watcher

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fsnotify/fsnotify"
)

// This file deals with file systems that ignore letter case, where one file answers to several names. It need
// not know whether a file system does: where case matters, a look at another spelling finds no change.

// addSpellings gives each event to the other spellings of its path that are watched.
func (t *tree) addSpellings(dirty map[string]fsnotify.Op) {
	for path, op := range maps.Clone(dirty) {
		for _, dir := range t.spellings[strings.ToLower(filepath.Dir(path))] {
			dirty[filepath.Join(dir, filepath.Base(path))] |= op
		}
		for _, other := range t.scope.spellings[strings.ToLower(path)] {
			dirty[other] |= op
		}
	}
}

func (t *tree) addDir(path string, d *dir) {
	t.dirs[path] = d
	lower := strings.ToLower(path)
	t.spellings[lower] = append(t.spellings[lower], path)
}

func (t *tree) removeDir(path string) {
	t.events.unwatchDir(path)
	delete(t.dirs, path)
	lower := strings.ToLower(path)
	t.spellings[lower] = slices.DeleteFunc(t.spellings[lower], func(other string) bool { return other == path })
	if len(t.spellings[lower]) == 0 {
		delete(t.spellings, lower)
	}
}

// removeOldSpellings removes the entries that a directory's listing now has in another case, since they would
// still be found under the old name. One that a build reads under that name stays.
func (t *tree) removeOldSpellings(d *dir, listing map[string]struct{}) {
	var listed map[string]bool // in lower case
	for entry := range d.entries {
		if _, ok := listing[entry]; ok || t.scope.roles[entry] != 0 {
			continue
		}
		if listed == nil {
			listed = map[string]bool{}
			for path := range listing {
				listed[strings.ToLower(path)] = true
			}
		}
		if listed[strings.ToLower(entry)] {
			t.reportRemoved(entry)
			t.drop(entry, d)
		}
	}
}

// reportRemoved reports a file, or every file below a directory, as removed.
func (t *tree) reportRemoved(path string) {
	if _, isFile := t.files[path]; isFile {
		t.changes[path] = Removed
	} else if d := t.dirs[path]; d != nil {
		for child := range d.entries {
			t.reportRemoved(child)
		}
	}
}
