package fileevents

import (
	"errors"
	"path/filepath"
	"strings"
	"sync"

	"github.com/fsnotify/fsnotify"
	"golang.org/x/sys/windows"
)

// A recursive is the source on Windows. A folder cannot be renamed while anything below it is open, so only the
// top of each watched tree is opened, and gives the events of all below. fsnotify has no such watch.
type recursive struct {
	queue
	filesNeedNoWatch
	port windows.Handle // where the reads of all watches complete

	mu      sync.Mutex
	watched map[string]bool    // every directory whose events are wanted
	folded  map[string]int     // how many of those have each lower-case name
	watches map[string]*watch  // by directory
	reading map[uintptr]*watch // by key: those that the system may still write to, even if they are closed
	lastKey uintptr
}

// markKey is the key of a mark on the completion port. Those of watches follow it.
const markKey = 0

// Open returns this system's source.
func Open() (Source, error) {
	port, err := windows.CreateIoCompletionPort(windows.InvalidHandle, 0, 0, 0)
	if err != nil {
		return nil, err
	}
	r := &recursive{
		queue: newQueue(), port: port,
		watched: map[string]bool{}, folded: map[string]int{}, watches: map[string]*watch{}, reading: map[uintptr]*watch{},
	}
	go r.read()
	return r, nil
}

func (r *recursive) WatchDir(dir string, isPassage bool) (bool, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isCovered(dir) {
		r.lastKey++
		w, err := startWatch(dir, !isPassage, r.port, r.lastKey)
		if isOutOfReach(err) || errors.Is(err, windows.ERROR_DELETE_PENDING) {
			return false, nil
		} else if err != nil {
			return false, cannotWatch(dir, err)
		}
		r.watches[dir], r.reading[r.lastKey] = w, w
	}
	if !r.watched[dir] {
		r.watched[dir] = true
		r.folded[strings.ToLower(dir)]++
	}
	return true, nil
}

func (r *recursive) isCovered(dir string) bool {
	if r.watches[dir] != nil {
		return true
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if w := r.watches[filepath.Dir(dir)]; w != nil && w.isRecursive {
			return true
		}
	}
	return false
}

func (r *recursive) UnwatchDir(dir string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closeWatch(dir)
	if lower := strings.ToLower(dir); r.watched[dir] {
		delete(r.watched, dir)
		if r.folded[lower]--; r.folded[lower] == 0 {
			delete(r.folded, lower)
		}
	}
}

func (r *recursive) closeWatch(dir string) {
	if w := r.watches[dir]; w != nil {
		w.close()
		delete(r.watches, dir)
	}
}

func (r *recursive) Mark() bool {
	return windows.PostQueuedCompletionStatus(r.port, 0, markKey, nil) == nil
}

func (r *recursive) read() {
	defer close(r.done)
	for !r.isClosing() {
		if key, _ := r.complete(windows.INFINITE); key == markKey {
			// What changed while a read was being handled comes with the next read, behind the mark.
			for range maxReadsBeforeMark {
				if _, ok := r.complete(0); !ok {
					break
				}
			}
			r.send(Event{})
		}
	}
	// The buffers must stay until the system has ended the reads into them.
	for len(r.reading) > 0 {
		if _, ok := r.complete(5000); !ok {
			return
		}
	}
}

// complete waits for one entry on the port, and handles it if it is a read.
func (r *recursive) complete(milliseconds uint32) (key uintptr, ok bool) {
	var size uint32
	var overlapped *windows.Overlapped
	err := windows.GetQueuedCompletionStatus(r.port, &size, &key, &overlapped, milliseconds)
	if overlapped == nil {
		return key, err == nil
	}
	for _, e := range r.takeRead(key, size, err) {
		r.send(e)
	}
	return key, true
}

// takeRead returns the events of a read that has ended, and starts the next read.
func (r *recursive) takeRead(key uintptr, size uint32, err error) (events []Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	w := r.reading[key]
	delete(r.reading, key)
	if w == nil || r.watches[w.dir] != w {
		return nil
	}
	var changes []change
	if hasOverflowed := err == nil && size == 0 || errors.Is(err, windows.ERROR_NOTIFY_ENUM_DIR); hasOverflowed {
		signal(r.lost)
		err = nil
	} else if err == nil {
		changes = w.changes(size)
	}
	if err == nil {
		err = w.startRead()
	}
	if err == nil {
		r.reading[key] = w
	} else { // usually the directory is being deleted, which waits for this handle
		r.closeWatch(w.dir)
		events = append(events, Event{Name: w.dir, Op: fsnotify.Remove})
	}
	for _, c := range changes {
		if r.folded[strings.ToLower(filepath.Dir(c.path))] > 0 {
			events = append(events, c.events()...)
		}
	}
	return events
}

func (r *recursive) Close() {
	r.mu.Lock()
	for dir := range r.watches {
		r.closeWatch(dir)
	}
	r.mu.Unlock()
	close(r.closing)
	r.Mark()
	<-r.done
	_ = windows.CloseHandle(r.port)
}
