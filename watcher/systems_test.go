package watcher_test

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/watcher"
)

// These tests are about what differs between the systems' file events and file systems.

// createMany writes files into new folders, and expects each as a change.
func (p *project) createMany(folders, files int) {
	p.t.Helper()
	var want []string
	for i := range folders * files {
		name := fmt.Sprint(i/files, "/", i%files)
		p.write(name, "1")
		want = append(want, "created "+name)
	}
	p.expect(want...)
}

func TestCheckoutOfManyFolders(t *testing.T) {
	eachSource(t, nil, watcher.Options{}, func(p *project) {
		p.createMany(60, 60)
		p.write("59/59", "2")
		p.expect("modified 59/59")
	})
}

func TestDanglingLinkHidesNoOtherFile(t *testing.T) {
	eachSource(t, map[string]string{"m": "1"}, watcher.Options{}, func(p *project) {
		testenv.Symlink(p.t, "user@host.1234", p.path(".#m")) // Emacs's lock
		testenv.Symlink(p.t, "nowhere", p.path("a"))
		p.write("z", "1")
		p.expect("created a", "created z")
		p.write("m", "2")
		p.write("z", "2")
		p.expect("modified m", "modified z")
	})
}

func TestFileSystemThatIgnoresCase(t *testing.T) {
	eachSource(t, map[string]string{"Parts/Button.ts": "1", "Other.ts": "1"}, watcher.Options{}, func(p *project) {
		if _, err := os.Stat(p.path("other.ts")); err != nil {
			p.t.Skip("case matters on this file system")
		}
		<-time.After(30 * time.Millisecond) // a file that was written just before a build counts as changed
		p.Reading()(watcher.Inputs{Files: []string{p.path("parts/button.ts")}})
		p.write("Parts/Button.ts", "2")
		p.expect("modified Parts/Button.ts", "modified parts/button.ts", "modified parts/Button.ts") // the folder is watched under both names

		p.write("OTHER.ts", "2")
		p.expect("modified Other.ts")
		testenv.SkipUnderWine(p.t, "renaming to another case")
		p.rename("Other.ts", "other.ts")
		p.expect("removed Other.ts", "created other.ts")
	})
}

// Windows refuses to replace a file that another process has open.
func TestSavesByRenameAreNotRefused(t *testing.T) {
	p := watch(t, testenv.Project(t, map[string]string{"a.ts": ""}), watcher.Options{})
	for i := range 50 {
		p.write("a.ts.tmp", fmt.Sprint(i))
		p.check(os.Rename(p.path("a.ts.tmp"), p.path("a.ts")))
		if change := p.next(); change != "modified a.ts" {
			t.Fatalf("save %d gave %q", i, change)
		}
		p.Sync() // a save in the very moment when the last one is read is still refused
	}
}
