package node

import (
	"path/filepath"
	"sync"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// lateFiles is what running generations have shown about the modules that they load by computed names.
// It is safe for concurrent use.
type lateFiles struct {
	loaded  sync.Map // the files themselves
	folders sync.Map // the directories of the scripts among them
	listed  sync.Map // the directories whose entries the app has read
}

func (l *lateFiles) addLoaded(path string) {
	l.loaded.Store(path, true)
	if filekind.IsScript(path) { // an app that loads one file of a directory may load them all
		l.folders.Store(filepath.Dir(path), true)
	}
}

// addListed records a directory, unless that lies above the project and so says nothing about its files.
func (l *lateFiles) addListed(project, dir string) {
	if dir == project || !paths.Within(project, dir) {
		l.listed.Store(dir, true)
	}
}

func (l *lateFiles) wasLoaded(path string) bool {
	_, ok := l.loaded.Load(path)
	return ok
}

// mayLoad reports whether a new generation might load a script that none has loaded so far.
func (l *lateFiles) mayLoad(path string) bool {
	if !filekind.IsScript(path) {
		return false
	}
	_, found := l.folders.Load(filepath.Dir(path))
	for dir := filepath.Dir(path); !found && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		_, found = l.listed.Load(dir)
	}
	return found
}
