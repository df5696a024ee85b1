package watcher

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestOnlyRepeatedSavesAreABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ago := func(ms time.Duration) time.Time { return time.Now().Add(-ms * time.Millisecond) }
		for name, c := range map[string]struct{ got, want bool }{
			"a single save":        {isInBurst(ago(5000), ago(1), false), false},
			"a second save":        {isInBurst(ago(20), ago(1), false), true},
			"a later one":          {isInBurst(ago(500), ago(1), true), true},
			"the burst has ended":  {isInBurst(ago(500), ago(101), true), false},
			"a time in the future": {isInBurst(ago(-5000), ago(-5001), false), false},
		} {
			if c.got != c.want {
				t.Errorf("%s: %v", name, c.got)
			}
		}
	})
}

func TestSaveInABurstIsWaitedFor(t *testing.T) {
	if runtime.GOOS != "windows" {
		t.Skip("other systems read each save at once")
	}
	dir := testenv.Project(t, map[string]string{"input": ""})
	path := filepath.Join(dir, "input")
	synctest.Test(t, func(t *testing.T) {
		tree := newTree(dir, Options{}, &subscription{})
		tree.beginRead()
		tree.endRead(Inputs{Files: []string{path}}, time.Now())
		save := func(content string) {
			time.Sleep(20 * time.Millisecond)
			testenv.Write(t, dir, "input", content)
			if err := os.Chtimes(path, time.Now(), time.Now()); err != nil {
				t.Fatal(err)
			}
			tree.rescan(false)
		}
		expect := func(when string, changes int, isWaitedFor bool) {
			if got := tree.takeChanges(); len(got) != changes || tree.inputIsSettling() != isWaitedFor {
				t.Errorf("%s: changes = %v, and Sync waits: %v", when, got, tree.inputIsSettling())
			}
		}
		save("1")
		expect("after one save", 1, false)
		save("22")
		expect("after a second", 0, true)
		time.Sleep(burstPause)
		tree.rescan(false)
		expect("once it has rested", 1, false)
	})
}
