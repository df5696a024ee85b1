package watcher

import (
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"
)

// update looks where events point, and again at the files that were unsettled.
func (t *tree) update(dirty map[string]fsnotify.Op) {
	t.addSpellings(dirty)
	for path, op := range dirty {
		// Subscriptions are dropped first, since a renamed directory keeps its subscription under the old
		// name, and one that could not be read has none.
		if op.Has(fsnotify.Create | fsnotify.Remove | fsnotify.Rename | fsnotify.Chmod) {
			t.forgetDirs(path)
		}
	}
	links := len(t.scope.aliases)
	var toList []string
	for path := range dirty {
		if d := t.dirs[path]; d != nil && d.subscribed {
			toList = append(toList, path)
		} else if t.dirs[filepath.Dir(path)] != nil || t.scope.isTop(path) {
			t.revisit(path, lookAtEvent)
		}
	}
	for _, path := range toList {
		t.relist(path)
	}
	for _, path := range slices.Collect(maps.Keys(t.unsettled)) {
		t.revisit(path, lookAtEvent)
	}
	if len(t.scope.aliases) != links {
		t.rescan(false)
	}
}

// relist finds the entries of a directory that have come, gone or been replaced. The directories in it have
// events of their own.
func (t *tree) relist(path string) {
	d := t.dirs[path]
	if d == nil {
		return
	}
	for child := range t.children(path, d) {
		if below := t.dirs[child]; below == nil || !below.subscribed {
			t.revisit(child, lookInPassing)
		}
	}
}

// revisit is visit, and applies the new rules if the path is a .gitignore.
func (t *tree) revisit(path string, why look) {
	t.visit(path, why)
	if filepath.Base(path) == ".gitignore" && t.unsettled[path] == nil && (why == lookAtEvent || t.changes[path] != "") {
		t.quietBefore = time.Now().Add(-time.Second)
		t.visit(filepath.Dir(path), lookAgain)
		t.quietBefore = time.Time{}
	}
}

// forgetDirs drops the subscriptions at and below path, so that the next visit
// makes them again.
func (t *tree) forgetDirs(path string) {
	if d := t.dirs[path]; d != nil {
		t.events.unwatchDir(path)
		d.subscribed = false
		for child := range d.entries {
			t.forgetDirs(child)
		}
	}
}
