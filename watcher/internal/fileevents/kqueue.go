//go:build unix

package fileevents

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

// A Kernel is the part of kqueue(2) that is used. Tests on Linux emulate it.
type Kernel interface {
	// Open opens a file or directory, without following a link, and asks for its notes.
	Open(path string) (fd int, err error)
	// CloseFile ends the notes of a descriptor, and closes it.
	CloseFile(fd int)
	// Read returns the notes that are due, and whether Wake was called. With wait, it blocks until there is either.
	Read(wait bool) (notes []Note, woken bool, err error)
	Wake() error
	Close()
}

// A Note says what has happened to an open file.
type Note struct {
	FD int
	Op fsnotify.Op
}

// A kqueue is the source on macOS, where each watched file and directory takes a descriptor.
//
// fsnotify's kqueue backend is not used, since it opens every entry of a watched directory, even of the one
// above the project. It also gives a directory up at a dangling link or an unreadable file, and drops the error
// when descriptors run out. Here only the watched paths are opened, and each error reaches the caller.
type kqueue struct {
	queue
	kernel  Kernel
	maxOpen int
	open    map[string]openFile

	mu     sync.Mutex
	paths  map[int]string // by descriptor
	broken error
}

type openFile struct {
	fd int
	id fileID
}

type fileID struct{ device, inode any } // their types differ from system to system

// NewKqueue returns a source that keeps at most maxOpen files open.
func NewKqueue(kernel Kernel, maxOpen int) Source {
	k := &kqueue{queue: newQueue(), kernel: kernel, maxOpen: maxOpen, open: map[string]openFile{}, paths: map[int]string{}}
	go k.read()
	return k
}

func (k *kqueue) WatchDir(dir string, _ bool) (bool, error) { return k.watch(dir) }

// WatchFile opens the file again if a save has put another in its place.
func (k *kqueue) WatchFile(path string, info fs.FileInfo) (bool, error) {
	stat := info.Sys().(*syscall.Stat_t)
	if f, ok := k.open[path]; ok && f.id == (fileID{stat.Dev, stat.Ino}) {
		return false, nil
	}
	return k.watch(path)
}

func (k *kqueue) watch(path string) (bool, error) {
	k.UnwatchFile(path)
	k.mu.Lock() // so that no note for the descriptor is handled before its path is known
	defer k.mu.Unlock()
	if k.broken != nil {
		return false, k.broken
	}
	const advice = "file events need an open file for each watched one, and %s (raise `ulimit -n`, or ignore more)"
	if len(k.open) >= k.maxOpen {
		return false, fmt.Errorf(advice, fmt.Sprintf("there are more than %d", k.maxOpen))
	}
	fd, err := k.kernel.Open(path)
	switch {
	case isOutOfReach(err):
		return false, nil
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return false, fmt.Errorf(advice, "no more can be opened")
	case err != nil:
		return false, cannotWatch(path, err)
	}
	var stat syscall.Stat_t
	_ = syscall.Fstat(fd, &stat) // without an identity, the next look opens the file again
	k.open[path], k.paths[fd] = openFile{fd, fileID{stat.Dev, stat.Ino}}, path
	return true, nil
}

func (k *kqueue) UnwatchDir(dir string) { k.UnwatchFile(dir) }

func (k *kqueue) UnwatchFile(path string) {
	if f, ok := k.open[path]; ok {
		k.mu.Lock()
		defer k.mu.Unlock()
		delete(k.open, path)
		delete(k.paths, f.fd)
		k.kernel.CloseFile(f.fd)
	}
}

func (k *kqueue) Mark() bool { return k.kernel.Wake() == nil }

func (k *kqueue) read() {
	defer close(k.done)
	for !k.isClosing() {
		notes, woken, err := k.kernel.Read(true)
		k.pass(notes)
		// The kernel makes a note within the call that changes a file, so those of earlier changes are all due.
		for reads := 0; woken && err == nil && reads < maxReadsBeforeMark; reads++ {
			if notes, _, err = k.kernel.Read(false); len(notes) == 0 {
				break
			}
			k.pass(notes)
		}
		if err != nil {
			k.mu.Lock()
			k.broken = fmt.Errorf("file events have stopped: %w", err)
			k.mu.Unlock()
			signal(k.lost) // the receiver watches everything anew, and so gets the error
			return
		}
		if woken {
			k.send(Event{})
		}
	}
}

func (k *kqueue) pass(notes []Note) {
	for _, note := range notes {
		k.mu.Lock()
		path, ok := k.paths[note.FD]
		k.mu.Unlock()
		if ok {
			k.send(Event{Name: path, Op: note.Op})
		}
	}
}

func (k *kqueue) Close() {
	close(k.closing)
	_ = k.kernel.Wake() // it fails only if a wake-up is due already
	<-k.done
	for path := range k.open {
		k.UnwatchFile(path)
	}
	k.kernel.Close()
}
