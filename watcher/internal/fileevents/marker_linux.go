package fileevents

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// A marker is the file that a mark touches. It is in memory, so that nothing is left behind and a full disk
// does not matter.
type marker struct {
	fd   int
	path string
}

func newMarker() *marker {
	fd, err := unix.MemfdCreate("watchd-barrier", unix.MFD_CLOEXEC)
	if err != nil {
		return nil
	}
	return &marker{fd, fmt.Sprintf("/proc/self/fd/%d", fd)}
}

func (m *marker) touch() bool { return unix.Ftruncate(m.fd, 0) == nil }
func (m *marker) close()      { _ = unix.Close(m.fd) }
