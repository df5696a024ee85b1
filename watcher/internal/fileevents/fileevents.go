// Package fileevents gives the file events of each system one form. An event only says where to look.
package fileevents

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

// An Event names a path at which something has happened. A write to a directory means that some of its
// entries have come or gone, and the system does not say which.
type Event = fsnotify.Event

// A Source is one queue of events. One goroutine calls its methods and receives its events, and no method waits
// for an event to be received.
//
// An error from WatchDir or WatchFile means that the source can no longer be relied on.
type Source interface {
	Events() <-chan Event
	// Lost has a value when events were dropped, usually because a queue has overflowed.
	Lost() <-chan struct{}

	// WatchDir asks for the events of a directory's entries. Parents are watched before their children. isPassage
	// says that the directory only leads to what matters, and may hold much else. The result is false for a
	// directory that is gone or closed to this user.
	WatchDir(dir string, isPassage bool) (isWatched bool, err error)
	UnwatchDir(dir string)
	// WatchFile is called at each look at a regular file, before its content is read. It reports whether writes to
	// the file may have gone unnoticed until now.
	WatchFile(path string, info fs.FileInfo) (isNew bool, err error)
	UnwatchFile(path string)

	// Mark puts an event into the queue, behind those of all earlier changes, and reports whether it could.
	// The next call must wait for that event.
	Mark() bool
	IsMark(Event) bool
	// IsExact reports whether every change is known to give an event, and to give it ahead of a later mark.
	IsExact() bool

	Close()
}

// queueLength is how many events may wait for their receiver. Beyond that they wait in the kernel.
const queueLength = 1024

// isOutOfReach reports whether a path cannot be watched because it is gone or closed to this user.
func isOutOfReach(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

func cannotWatch(path string, err error) error {
	return fmt.Errorf("cannot get file events for %s: %w", path, err)
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
