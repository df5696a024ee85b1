package watcher

import "github.com/watchd-dev/watchd/watcher/internal/fileevents"

// barriers lets callers wait until the events of all earlier changes have come out of a source.
//
// A barrier is a mark in the source's queue. One is under way at a time, since the kernel merges equal events
// that follow each other.
type barriers struct{ queued, next []chan struct{} }

// start starts a barrier, or queues one behind the barrier under way. If it returns true, a later call of
// pass returns reached. It returns false if the source has no marks.
func (b *barriers) start(source fileevents.Source, reached chan struct{}) bool {
	switch {
	case len(b.queued) > 0:
		b.next = append(b.next, reached)
	case source.Mark():
		b.queued = append(b.queued, reached)
	default:
		return false
	}
	return true
}

// pass returns the channels that were waiting for the mark that has arrived.
func (b *barriers) pass(source fileevents.Source) []chan struct{} {
	passed := b.queued
	b.queued, b.next = b.next, nil
	if len(b.queued) > 0 && !source.Mark() {
		passed = append(passed, b.abandon()...)
	}
	return passed
}

func (b *barriers) abandon() []chan struct{} {
	all := append(b.queued, b.next...)
	b.queued, b.next = nil, nil
	return all
}
