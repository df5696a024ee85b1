package watcher_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/fsnotify/fsnotify"
	"golang.org/x/sys/unix"

	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

// A kernel emulates kqueue(2) with inotify. Like kqueue, it follows open files and not their paths, says of a
// directory only that entries have come or gone, and says nothing of a write to a file that is not open.
type kernel struct {
	inotify, wake int

	mu      sync.Mutex
	watches map[int]int // inotify's number for each open descriptor
	limit   int         // how many descriptors there are, if not 0
	isDeaf  bool        // it gives no notes, as on some mounts
	failure error       // what Read returns
}

func newKernel() *kernel {
	inotify, _ := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK) // a failure shows at the first Open
	wake, _ := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	return &kernel{inotify: inotify, wake: wake, watches: map[int]int{}}
}

func (k *kernel) set(change func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	change()
}

func procPath(fd int) string { return fmt.Sprint("/proc/self/fd/", fd) }

func (k *kernel) openPaths() (paths []string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for fd := range k.watches {
		path, _ := os.Readlink(procPath(fd))
		paths = append(paths, path)
	}
	slices.Sort(paths)
	return paths
}

func (k *kernel) Open(path string) (int, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.limit != 0 && len(k.watches) >= k.limit {
		return -1, unix.EMFILE
	}
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err == nil {
		k.watches[fd], err = unix.InotifyAddWatch(k.inotify, procPath(fd), entriesChange|unix.IN_MODIFY|unix.IN_ATTRIB|unix.IN_MOVE_SELF)
	}
	return fd, err
}

const entriesChange = unix.IN_CREATE | unix.IN_DELETE | unix.IN_MOVE

func (k *kernel) CloseFile(fd int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.watches, fd) // inotify's watch stays, since another descriptor may have the same
	_ = unix.Close(fd)
}

func (k *kernel) Read(wait bool) (notes []fileevents.Note, woken bool, err error) {
	buffer := make([]byte, 1<<16)
	for {
		_, err := unix.Read(k.wake, buffer[:8])
		woken = err == nil
		for n := 1; n > 0; {
			n, _ = unix.Read(k.inotify, buffer)
			notes = append(notes, k.translate(buffer[:max(n, 0)])...)
		}
		if k.set(func() { err = k.failure }); len(notes) > 0 || woken || !wait || err != nil {
			return notes, woken, err
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(k.inotify), Events: unix.POLLIN}, {Fd: int32(k.wake), Events: unix.POLLIN}}, -1)
	}
}

func (k *kernel) translate(events []byte) (notes []fileevents.Note) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.isDeaf {
		return nil
	}
	masks, dirIsGone := map[int]uint32{}, false
	for len(events) > 0 {
		watch, mask, nameSize := binary.NativeEndian.Uint32(events), binary.NativeEndian.Uint32(events[4:]), binary.NativeEndian.Uint32(events[12:])
		events = events[unix.SizeofInotifyEvent+nameSize:]
		if nameSize == 0 || mask&entriesChange != 0 {
			masks[int(watch)] |= mask
		}
		dirIsGone = dirIsGone || mask == unix.IN_DELETE|unix.IN_ISDIR // inotify does not tell an open directory
	}
	for fd, watch := range k.watches {
		var stat unix.Stat_t
		switch mask := masks[watch]; {
		case mask&unix.IN_MOVE_SELF != 0, (mask != 0 || dirIsGone) && unix.Fstat(fd, &stat) == nil && stat.Nlink == 0:
			notes = append(notes, fileevents.Note{FD: fd, Op: fsnotify.Remove})
		case mask&unix.IN_ATTRIB != 0:
			notes = append(notes, fileevents.Note{FD: fd, Op: fsnotify.Write | fsnotify.Chmod})
		case mask != 0:
			notes = append(notes, fileevents.Note{FD: fd, Op: fsnotify.Write})
		}
	}
	return notes
}

func (k *kernel) Wake() error {
	_, err := unix.Write(k.wake, binary.NativeEndian.AppendUint64(nil, 1))
	return err
}

func (k *kernel) Close() { _, _ = unix.Close(k.inotify), unix.Close(k.wake) }
