// Package watcher turns a directory tree into batches of files whose content
// really changed.
//
// There is no fixed delay: a finished save is reported at once. A file that is
// still open for writing, has just become empty or has just gone is held back
// briefly, because editors pass through those states while they save.
//
// Paths that .gitignore lists, editors' scratch files, .git and node_modules are
// left out, unless [Watcher.Reading] names them. Symbolic links are followed
// once; a change behind one is reported under both its real and its linked path.
//
// Only Linux promises an event for every change. Elsewhere the tree is also
// compared every few seconds, and the watcher changes to polling if events have stopped.
package watcher

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// An Op is what happened to a file.
type Op string

// The things that happen to files.
const (
	Created  Op = "created"
	Modified Op = "modified"
	Removed  Op = "removed"
)

// A Change is one file whose content differs from what was last seen.
type Change struct {
	Path string // absolute
	Op   Op
}

// A Batch is the changes that were noticed together, sorted by path.
type Batch struct {
	Changes []Change
	At      time.Time // when the first sign of them arrived
}

// Inputs are absolute paths that a build depends on: Files, Dirs (the files directly
// inside) and Trees (everything below). They need not exist.
type Inputs = report.Inputs

// Options configure a [Watcher].
type Options struct {
	// Paths are further files or trees to watch, relative to the root or absolute.
	Paths []string
	// Ignore holds patterns as in .gitignore. They also apply to Paths and Inputs.
	Ignore []string
	// Poll scans the tree in place of file events, for mounts that give none.
	Poll bool
	// PollInterval is the pause between scans. The default is 200 ms.
	PollInterval time.Duration
	// Notice is told why, if the watcher has to change to polling by itself.
	Notice func(message string)
}

// A Watcher watches one tree until it is closed.
type Watcher struct {
	root     string
	opts     Options
	system   system
	onChange func(Batch)
	calls    chan func()
	quit     chan struct{}
	done     chan struct{}

	// Only the watcher's goroutine uses these.
	tree   *tree
	events subscription
	dirty  map[string]fsnotify.Op
	since  time.Time
	// unannounced is an input whose change the last audit has found, if no event has come since.
	unannounced string
}

// A system is what tests replace.
type system struct {
	open func() (fileevents.Source, error)
	// auditInterval is the shortest pause between the scans that check on a source that is not exact.
	auditInterval time.Duration
}

// New reads the tree under root and starts to watch it. It calls onChange from
// one goroutine, and notices nothing further until that returns; onChange must
// not call the watcher.
func New(root string, onChange func(Batch), opts Options) (*Watcher, error) {
	return system{fileevents.Open, 2 * time.Second}.watch(root, onChange, opts)
}

func (s system) watch(root string, onChange func(Batch), opts Options) (*Watcher, error) {
	root, err := filepath.Abs(root)
	if err == nil {
		root, err = paths.Resolve(root)
	}
	if err == nil {
		_, err = sharedfile.Names(root)
	}
	if err != nil {
		return nil, fmt.Errorf("watch: %w", err)
	}
	opts.PollInterval = cmp.Or(opts.PollInterval, 200*time.Millisecond)
	w := &Watcher{
		root: root, opts: opts, system: s, onChange: onChange, dirty: map[string]fsnotify.Op{},
		events: subscription{interval: opts.PollInterval, notice: opts.Notice},
		calls:  make(chan func()), quit: make(chan struct{}, 1), done: make(chan struct{}),
	}
	if !opts.Poll {
		if kind := eventlessMount(root); kind != "" {
			w.events.fallBack(fmt.Errorf("%s is on a %s mount, which may give no file events", root, kind))
		} else if w.events.source, err = s.open(); err != nil {
			w.events.fallBack(fmt.Errorf("file events are not available: %w", err))
		}
	}
	w.tree = newTree(root, opts, &w.events)
	go w.run()
	return w, nil
}

// Root is the watched directory: absolute, with symbolic links resolved.
func (w *Watcher) Root() string { return w.root }

// Files lists the watched files, sorted.
func (w *Watcher) Files() (files []string) {
	w.call(func() { files = slices.Sorted(maps.Keys(w.tree.files)) })
	return files
}

// Sync returns once every save that had finished before the call has been passed
// to onChange. That holds for Linux's file events. On macOS and Windows it waits for
// the events that the system has ready, and polling sees a save only at the next scan.
func (w *Watcher) Sync() {
	reached := make(chan struct{})
	enter := func() {
		if w.events.source == nil || !w.events.barriers.start(w.events.source, reached) {
			close(reached)
		}
	}
	select {
	case w.calls <- enter: // not through w.call, whose answer would cost each request one more wake-up
	case <-w.done:
	}
	select {
	case <-reached:
	case <-w.done:
	}
}

// Scan is like [Watcher.Sync], but its guarantee holds on every system and with polling. Use it after a
// generator has run, for example. Without Linux's file events, it compares the whole tree.
func (w *Watcher) Scan() {
	w.call(func() {
		if !w.events.isExact() {
			w.tree.rescanNow()
		}
	})
	w.Sync()
}

// Reading marks the start of a build that reads files. When the build is over, call done with the paths that
// it depended on. Those replace the previous build's, and are watched even if they are ignored or outside the
// root.
//
// The build may have read a file in the middle of a save. So a file that is
// written in between is reported, even if its content ends up the same.
func (w *Watcher) Reading() (done func(Inputs)) {
	w.Sync() // so that no earlier event is taken for a write in between
	w.call(func() { w.tree.beginRead() })
	began := time.Now()
	return func(in Inputs) {
		w.Sync()
		w.call(func() { w.tree.endRead(in, began) })
	}
}

// Close stops the watcher and waits for it. It can be repeated.
func (w *Watcher) Close() error {
	select {
	case w.quit <- struct{}{}:
	default:
	}
	<-w.done
	return nil
}

// call runs f on the watcher's goroutine, and delivers what it finds.
func (w *Watcher) call(f func()) {
	finished := make(chan struct{})
	select {
	case w.calls <- func() { f(); w.deliver(); close(finished) }:
		<-finished
	case <-w.done:
	}
}
