package fileevents

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// Windows does not rename a folder while anything below it is open. Wine does, so the handles are counted.
func TestNothingBelowTheRootIsOpen(t *testing.T) {
	above := testenv.Project(t, map[string]string{"root/a/b/file": "1"})
	root := filepath.Join(above, "root")
	source, err := Open()
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	for _, dir := range []string{above, root, filepath.Join(root, "a"), filepath.Join(root, "a", "b")} {
		if isWatched, err := source.WatchDir(dir, dir == above); !isWatched || err != nil {
			t.Fatal(dir, isWatched, err)
		}
		_, _ = os.ReadDir(dir) // as the watcher does. Wine watches below the root only what has been opened
	}
	testenv.Write(t, root, "a/b/file", "2")
	for e := range source.Events() {
		if e.Name == filepath.Join(root, "a", "b", "file") {
			break
		}
	}
	r := source.(*recursive)
	r.mu.Lock()
	defer r.mu.Unlock()
	if open := slices.Sorted(maps.Keys(r.watches)); !slices.Equal(open, []string{above, root}) || r.watches[above].isRecursive {
		t.Errorf("open: %q", open)
	}
}
