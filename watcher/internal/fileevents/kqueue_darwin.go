package fileevents

import (
	"errors"

	"github.com/fsnotify/fsnotify"
	"golang.org/x/sys/unix"
)

// Open returns this system's source. It leaves half of the process's descriptors for other uses.
func Open() (Source, error) {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &limit); err != nil {
		return nil, err
	}
	fd, err := unix.Kqueue() // no child inherits it
	if err != nil {
		return nil, err
	}
	k := darwinKernel{fd}
	if err := k.change(unix.Kevent_t{Filter: unix.EVFILT_USER, Flags: unix.EV_ADD | unix.EV_CLEAR}); err != nil {
		k.Close()
		return nil, err
	}
	return NewKqueue(k, int(min(limit.Cur, 1<<20)/2)), nil
}

type darwinKernel struct{ fd int }

func (k darwinKernel) change(event unix.Kevent_t) error {
	_, err := unix.Kevent(k.fd, []unix.Kevent_t{event}, nil, nil)
	return err
}

func (k darwinKernel) Open(path string) (int, error) {
	fd, err := unix.Open(path, unix.O_EVTONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.EINTR) {
		return k.Open(path)
	} else if err != nil {
		return -1, err
	}
	const all = unix.NOTE_WRITE | unix.NOTE_EXTEND | unix.NOTE_ATTRIB | unix.NOTE_RENAME | unix.NOTE_DELETE | unix.NOTE_REVOKE
	if err := k.change(unix.Kevent_t{Ident: uint64(fd), Filter: unix.EVFILT_VNODE, Flags: unix.EV_ADD | unix.EV_CLEAR, Fflags: all}); err != nil {
		k.CloseFile(fd)
		return -1, err
	}
	return fd, nil
}

func (darwinKernel) CloseFile(fd int) { _ = unix.Close(fd) }

func (k darwinKernel) Read(wait bool) (notes []Note, woken bool, err error) {
	var events [256]unix.Kevent_t
	var timeout *unix.Timespec
	if !wait {
		timeout = &unix.Timespec{}
	}
	n, err := unix.Kevent(k.fd, nil, events[:], timeout)
	if errors.Is(err, unix.EINTR) {
		return k.Read(wait)
	}
	for _, e := range events[:max(n, 0)] {
		if e.Filter == unix.EVFILT_USER {
			woken = true
			continue
		}
		op := fsnotify.Write
		if e.Fflags&(unix.NOTE_RENAME|unix.NOTE_DELETE|unix.NOTE_REVOKE) != 0 {
			op = fsnotify.Remove
		} else if e.Fflags&unix.NOTE_ATTRIB != 0 {
			op |= fsnotify.Chmod
		}
		notes = append(notes, Note{int(e.Ident), op})
	}
	return notes, woken, err
}

func (k darwinKernel) Wake() error {
	return k.change(unix.Kevent_t{Filter: unix.EVFILT_USER, Fflags: unix.NOTE_TRIGGER})
}

func (k darwinKernel) Close() { _ = unix.Close(k.fd) }
