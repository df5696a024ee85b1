package proctree

import (
	"errors"
	"math"
	"slices"
	"unsafe"

	"golang.org/x/sys/windows"
)

// holdsLock tries each file that a member has open, since Windows has no list of locks.
func (s *system) holdsLock() bool {
	members := s.members()
	return slices.ContainsFunc(readHandles(), func(h handleEntry) bool {
		const mayReadOrWrite = windows.FILE_READ_DATA | windows.FILE_WRITE_DATA
		return h.access&mayReadOrWrite != 0 && slices.Contains(members, h.pid) && isLocked(h.path())
	})
}

// A handleEntry is a SYSTEM_HANDLE_TABLE_ENTRY_INFO_EX.
type handleEntry struct {
	_, pid, handle uintptr
	access         uint32
	_              [3]uint32
}

// readHandles lists the handles of all processes.
func readHandles() []handleEntry {
	const wordSize, headerWords = unsafe.Sizeof(uintptr(0)), 2 // the first is the number of entries
	for words := 1 << 18; ; words *= 4 {
		table := make([]uintptr, words)
		var needed uint32
		err := windows.NtQuerySystemInformation(windows.SystemExtendedHandleInformation, unsafe.Pointer(&table[0]), uint32(uintptr(words)*wordSize), &needed)
		if err == nil {
			return unsafe.Slice((*handleEntry)(unsafe.Pointer(&table[headerWords])), table[0])
		} else if !errors.Is(err, windows.STATUS_INFO_LENGTH_MISMATCH) || words >= 1<<24 {
			return nil
		}
	}
}

// path returns the name of the file that the handle is for, or nil if it is for anything else.
func (h handleEntry) path() *uint16 {
	process, err := windows.OpenProcess(windows.PROCESS_DUP_HANDLE, false, uint32(h.pid))
	if err != nil {
		return nil
	}
	defer closeHandle(process)
	var file windows.Handle
	if windows.DuplicateHandle(process, windows.Handle(h.handle), windows.CurrentProcess(), &file, 0, false, windows.DUPLICATE_SAME_ACCESS) != nil {
		return nil
	}
	defer closeHandle(file)
	if kind, _ := windows.GetFileType(file); kind != windows.FILE_TYPE_DISK { // asking a pipe for its name can block
		return nil
	}
	name := make([]uint16, windows.MAX_LONG_PATH)
	if _, err := windows.GetFinalPathNameByHandle(file, &name[0], uint32(len(name)), 0); err != nil {
		return nil
	}
	return &name[0]
}

// isLocked reports whether a file is open for one process alone, or has an exclusive lock on some of its bytes.
func isLocked(path *uint16) bool {
	if path == nil {
		return false
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	file, err := windows.CreateFile(path, windows.GENERIC_READ, shareAll, nil, windows.OPEN_EXISTING, 0, 0)
	if err != nil {
		return errors.Is(err, windows.ERROR_SHARING_VIOLATION)
	}
	defer closeHandle(file)
	// No one range has every byte, and bbolt locks the very last.
	for _, r := range []struct{ offset, length uint64 }{{0, math.MaxUint64}, {math.MaxUint64, 1}} {
		from := windows.Overlapped{Offset: uint32(r.offset), OffsetHigh: uint32(r.offset >> 32)}
		low, high := uint32(r.length), uint32(r.length>>32)
		if err := windows.LockFileEx(file, windows.LOCKFILE_FAIL_IMMEDIATELY, 0, low, high, &from); err == nil {
			_ = windows.UnlockFileEx(file, 0, low, high, &from)
		} else if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
			return true
		}
	}
	return false
}

func closeHandle(h windows.Handle) { _ = windows.CloseHandle(h) }
