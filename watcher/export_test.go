package watcher

import (
	"time"

	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// NewWithSource is [New] with other file events than this system's.
func NewWithSource(open func() (fileevents.Source, error), auditInterval time.Duration) func(string, func(Batch), Options) (*Watcher, error) {
	return system{open, auditInterval}.watch
}
