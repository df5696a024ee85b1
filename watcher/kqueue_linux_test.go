package watcher_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/watcher"
	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// These tests run the code for macOS, above its few system calls.

func emulatedSystems() map[string]constructor {
	return map[string]constructor{"kqueue": func(root string, onChange func(watcher.Batch), opts watcher.Options) (*watcher.Watcher, error) {
		return withKqueue(newKernel(), 10_000, time.Hour)(root, onChange, opts)
	}}
}

func withKqueue(k *kernel, maxOpen int, auditInterval time.Duration) constructor {
	return watcher.NewWithSource(func() (fileevents.Source, error) { return fileevents.NewKqueue(k, maxOpen), nil }, auditInterval)
}

func TestKqueueOpensOnlyWhatIsWatched(t *testing.T) {
	outside := testenv.Project(t, map[string]string{
		"app/a": "1", "app/src/b": "1", "app/.gitignore": "gen", "app/gen/c": "1", "app/node_modules/x/d": "1", "sibling/e": "1", "f": "1",
	})
	k := newKernel()
	p := watchWith(t, withKqueue(k, 100, time.Hour), filepath.Join(outside, "app"), watcher.Options{})
	p.write("a.tmp", "2")
	p.rename("a.tmp", "a")
	p.check(os.RemoveAll(p.path("src")))
	p.expect("modified a", "removed src/b")
	if got, want := k.openPaths(), []string{outside, p.dir, p.path(".gitignore"), p.path("a"), p.path("fence")}; !slices.Equal(got, want) {
		t.Errorf("open: %q, want %q", got, want)
	}
	if p.check(p.Close()); len(k.openPaths()) > 0 {
		t.Errorf("left open: %q", k.openPaths())
	}
}

func TestKqueueThatFailsIsReplacedByPolling(t *testing.T) {
	const needs = "file events need an open file for each watched one, and %s (raise `ulimit -n`, or ignore more)"
	for name, c := range map[string]struct {
		maxOpen int
		fail    func(*kernel)
		notice  string
	}{
		"own limit":      {20, func(*kernel) {}, fmt.Sprintf(needs, "there are more than 20")},
		"system's limit": {1000, func(k *kernel) { k.limit = 20 }, fmt.Sprintf(needs, "no more can be opened")},
		"read error":     {1000, func(k *kernel) { k.failure = syscall.EBADF }, "file events have stopped: bad file descriptor"},
	} {
		t.Run(name, func(t *testing.T) {
			k, notices := newKernel(), make(chan string, 10)
			opts := watcher.Options{PollInterval: 5 * time.Millisecond, Notice: func(m string) { notices <- m }}
			p := watchWith(t, withKqueue(k, c.maxOpen, time.Hour), testenv.Project(t, nil), opts)
			k.set(func() { c.fail(k) })
			p.createMany(4, 10)
			p.write("3/9", "2")
			p.expect("modified 3/9")
			if notice := <-notices; notice != c.notice+"; polling every 5ms instead" || len(notices) > 0 || len(k.openPaths()) > 0 {
				t.Errorf("notice %q, and %d more; open: %q", notice, len(notices), k.openPaths())
			}
		})
	}
}

func TestSaveWithoutAnEventIsFoundAndPollingTakesOver(t *testing.T) {
	k, notices := newKernel(), make(chan string, 10)
	k.isDeaf = true
	opts := watcher.Options{PollInterval: 5 * time.Millisecond, Notice: func(m string) { notices <- m }}
	p := watchWith(t, withKqueue(k, 100, 10*time.Millisecond), testenv.Project(t, map[string]string{"a.ts": "1"}), opts)
	p.Reading()(watcher.Inputs{Files: []string{p.path("a.ts")}})
	p.write("a.ts", "2")
	p.expect("modified a.ts")
	if notice := <-notices; !strings.HasSuffix(notice, "a.ts has changed without a file event; polling every 5ms instead") {
		t.Errorf("notice %q", notice)
	}
}

// Where case is ignored, two names lead to one file. A hard link gives the same here.
func TestInputInAnotherCaseIsReported(t *testing.T) {
	eachSource(t, map[string]string{".gitignore": "button.ts", "Button.ts": "1"}, watcher.Options{}, func(p *project) {
		p.check(os.Link(p.path("Button.ts"), p.path("button.ts")))
		<-time.After(30 * time.Millisecond) // a file that was written just before a build counts as changed
		p.Reading()(watcher.Inputs{Files: []string{p.path("button.ts")}})
		p.write("Button.ts", "2")
		p.expect("modified Button.ts", "modified button.ts")
	})
}
