package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"
)

// events is the system's queue of file events, with barriers in it.
//
// A barrier is a write to a private file that is watched through the same queue.
// When its event comes out, so has every event before it. One is under way at a
// time, since the kernel merges equal events that follow each other.
type events struct {
	*fsnotify.Watcher
	marker       *marker // nil where the system does not order events
	queued, next []chan struct{}
	lost         chan struct{} // events were lost, usually because the kernel's queue overflowed
	reader       sync.WaitGroup
}

func newEvents() (*events, error) {
	w, err := fsnotify.NewBufferedWatcher(1024)
	if err != nil {
		return nil, fmt.Errorf("file events are not available: %w", err)
	}
	e := &events{Watcher: w, marker: newMarker(), lost: make(chan struct{}, 1)}
	// fsnotify may send an error while it holds the lock that Add and Remove need.
	e.reader.Go(func() {
		for range w.Errors {
			select {
			case e.lost <- struct{}{}:
			default:
			}
		}
	})
	if e.marker != nil && !e.markerWorks() {
		e.marker.close()
		e.marker = nil
	}
	return e, nil
}

// markerWorks tries a barrier, since not every kernel gives events for a file in memory.
func (e *events) markerWorks() bool {
	if e.Add(e.marker.path) != nil || !e.marker.touch() {
		return false
	}
	select {
	case <-e.Events:
		return true
	case <-time.After(2 * time.Second):
		return false
	}
}

// add fails only if the whole queue can no longer be relied on.
func (e *events) add(dir string) error {
	switch err := e.Add(dir); {
	case err == nil, errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ENOTDIR):
		return nil
	case errors.Is(err, syscall.ENOSPC):
		return errors.New("the limit on file watches is reached (raise fs.inotify.max_user_watches)")
	default:
		return fmt.Errorf("cannot get file events for %s: %w", dir, err)
	}
}

// barrier starts a barrier, or queues one behind the barrier under way. If it returns true, a later call of
// passed returns reached. It returns false if barriers are not available.
func (e *events) barrier(reached chan struct{}) bool {
	switch {
	case len(e.queued) > 0:
		e.next = append(e.next, reached)
	case e.marker != nil && e.marker.touch():
		e.queued = append(e.queued, reached)
	default:
		return false
	}
	return true
}

// passed reports whether an event is that of a barrier, and returns the channels that were waiting for it.
func (e *events) passed(event fsnotify.Event) ([]chan struct{}, bool) {
	if e.marker == nil || event.Name != e.marker.path {
		return nil, false
	}
	passed := e.queued
	e.queued, e.next = e.next, nil
	if len(e.queued) > 0 && !e.marker.touch() {
		passed = append(passed, e.abandonBarriers()...)
	}
	return passed, true
}

func (e *events) abandonBarriers() []chan struct{} {
	all := append(e.queued, e.next...)
	e.queued, e.next = nil, nil
	return all
}

func (e *events) close() {
	if e == nil {
		return
	}
	_ = e.Close()
	e.reader.Wait()
	if e.marker != nil {
		e.marker.close()
	}
}
