//go:build !darwin && !windows

package fileevents

import (
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"
)

// A library is the source that fsnotify gives: inotify, on Linux. A mark is a write to a private file that is
// watched through the same queue.
type library struct {
	filesNeedNoWatch
	watcher *fsnotify.Watcher
	marker  *marker // nil where the system does not order events
	lost    chan struct{}
	reader  sync.WaitGroup
}

// Open returns this system's source.
func Open() (Source, error) {
	w, err := fsnotify.NewBufferedWatcher(queueLength)
	if err != nil {
		return nil, err
	}
	l := &library{watcher: w, marker: newMarker(), lost: make(chan struct{}, 1)}
	// fsnotify may send an error while it holds the lock that Add and Remove need.
	l.reader.Go(func() {
		for range w.Errors {
			signal(l.lost)
		}
	})
	if l.marker != nil && !l.markerWorks() {
		l.marker.close()
		l.marker = nil
	}
	return l, nil
}

// markerWorks tries a mark, since not every kernel gives events for a file in memory.
func (l *library) markerWorks() bool {
	if l.watcher.Add(l.marker.path) != nil || !l.marker.touch() {
		return false
	}
	select {
	case <-l.watcher.Events:
		return true
	case <-time.After(2 * time.Second):
		return false
	}
}

func (l *library) Events() <-chan Event  { return l.watcher.Events }
func (l *library) Lost() <-chan struct{} { return l.lost }

func (l *library) WatchDir(dir string, _ bool) (bool, error) {
	switch err := l.watcher.Add(dir); {
	case err == nil, isOutOfReach(err):
		return err == nil, nil
	case errors.Is(err, syscall.ENOSPC):
		return false, errors.New("the limit on file watches is reached (raise fs.inotify.max_user_watches)")
	default:
		return false, cannotWatch(dir, err)
	}
}

func (l *library) UnwatchDir(dir string) {
	_ = l.watcher.Remove(dir) // the kernel has dropped it already if it is gone
}

func (l *library) Mark() bool          { return l.marker != nil && l.marker.touch() }
func (l *library) IsMark(e Event) bool { return l.marker != nil && e.Name == l.marker.path }
func (l *library) IsExact() bool       { return l.marker != nil }

func (l *library) Close() {
	_ = l.watcher.Close()
	l.reader.Wait()
	if l.marker != nil {
		l.marker.close()
	}
}
