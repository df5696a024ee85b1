package watcher

import (
	"fmt"
	"io/fs"
	"time"

	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// A subscription is the watcher's source of events, for as long as that can be relied on. After that the
// watcher polls.
type subscription struct {
	source   fileevents.Source // nil when polling
	barriers barriers
	passed   []chan struct{} // past their barrier, and waiting for inputs to settle
	interval time.Duration
	notice   func(string)
}

func (s *subscription) isExact() bool { return s.source != nil && s.source.IsExact() }

func (s *subscription) watchDir(dir string, isPassage bool) bool {
	return s.source == nil || s.check(s.source.WatchDir(dir, isPassage))
}

func (s *subscription) watchFile(path string, info fs.FileInfo) (isNew bool) {
	return s.source != nil && s.check(s.source.WatchFile(path, info))
}

func (s *subscription) check(result bool, err error) bool {
	if err != nil {
		s.fallBack(err)
	}
	return result
}

func (s *subscription) unwatchDir(dir string) {
	if s.source != nil {
		s.source.UnwatchDir(dir)
	}
}

func (s *subscription) unwatchFile(path string) {
	if s.source != nil {
		s.source.UnwatchFile(path)
	}
}

func (s *subscription) abandonBarriers() { s.passed = append(s.passed, s.barriers.abandon()...) }

func (s *subscription) fallBack(why error) {
	s.abandonBarriers()
	s.close()
	if s.notice != nil {
		s.notice(fmt.Sprintf("%v; polling every %v instead", why, s.interval))
	}
}

func (s *subscription) close() {
	if s.source != nil {
		s.source.Close()
		s.source = nil
	}
}
