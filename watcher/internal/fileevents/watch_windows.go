package fileevents

import (
	"path/filepath"
	"strings"
	"unsafe"

	"github.com/fsnotify/fsnotify"
	"golang.org/x/sys/windows"
)

// A watch is an open directory whose changes are being read.
type watch struct {
	overlapped  windows.Overlapped
	buffer      [64 << 10]byte // the most that works on a network drive
	handle      windows.Handle
	dir         string
	isRecursive bool
}

func startWatch(dir string, isRecursive bool, port windows.Handle, key uintptr) (*watch, error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return nil, err
	}
	w := &watch{dir: dir, isRecursive: isRecursive}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	const flags = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OVERLAPPED
	w.handle, err = windows.CreateFile(name, windows.FILE_LIST_DIRECTORY, shareAll, nil, windows.OPEN_EXISTING, flags, 0)
	if err != nil {
		return nil, err
	}
	if _, err = windows.CreateIoCompletionPort(w.handle, port, key, 0); err == nil {
		err = w.startRead()
	}
	if err != nil {
		w.close()
		return nil, err
	}
	return w, nil
}

func (w *watch) startRead() error {
	const wanted = windows.FILE_NOTIFY_CHANGE_FILE_NAME | windows.FILE_NOTIFY_CHANGE_DIR_NAME |
		windows.FILE_NOTIFY_CHANGE_SIZE | windows.FILE_NOTIFY_CHANGE_LAST_WRITE
	w.overlapped = windows.Overlapped{}
	return windows.ReadDirectoryChanges(w.handle, &w.buffer[0], uint32(len(w.buffer)), w.isRecursive, wanted, nil, &w.overlapped, 0)
}

func (w *watch) close() {
	_ = windows.CancelIoEx(w.handle, nil)
	_ = windows.CloseHandle(w.handle)
}

// A change is one entry of a finished read.
type change struct {
	path   string
	action uint32
}

func (w *watch) changes(size uint32) (all []change) {
	for offset := uint32(0); offset < size; {
		entry := (*windows.FileNotifyInformation)(unsafe.Pointer(&w.buffer[offset]))
		start := offset + uint32(unsafe.Offsetof(entry.FileName))
		name := unsafe.Slice((*uint16)(unsafe.Pointer(&w.buffer[start])), entry.FileNameLength/2)
		all = append(all, change{withLongNames(filepath.Join(w.dir, windows.UTF16ToString(name))), entry.Action})
		if entry.NextEntryOffset == 0 {
			break
		}
		offset += entry.NextEntryOffset
	}
	return all
}

// events says where to look. The system may spell a name as the program that made the change did.
func (c change) events() []Event {
	dir := filepath.Dir(c.path)
	switch c.action {
	case windows.FILE_ACTION_MODIFIED:
		name, isDir := find(c.path)
		if isDir { // its entries have events of their own
			return nil
		}
		return []Event{{Name: filepath.Join(dir, name), Op: fsnotify.Write}}
	case windows.FILE_ACTION_REMOVED, windows.FILE_ACTION_RENAMED_OLD_NAME: // its true name cannot be looked up any more
		return []Event{{Name: c.path, Op: fsnotify.Remove}, {Name: dir, Op: fsnotify.Write}}
	}
	return []Event{{Name: c.path, Op: fsnotify.Create}}
}

// find returns the name that a file has in its directory.
func find(path string) (name string, isDir bool) {
	var found windows.Win32finddata
	if pattern, err := windows.UTF16PtrFromString(path); err == nil {
		if search, err := windows.FindFirstFile(pattern, &found); err == nil {
			_ = windows.FindClose(search)
			return windows.UTF16ToString(found.FileName[:]), found.FileAttributes&windows.FILE_ATTRIBUTE_DIRECTORY != 0
		}
	}
	return filepath.Base(path), false
}

// withLongNames replaces short names, such as COMPON~1, in as much of a path as exists.
func withLongNames(path string) string {
	if !strings.Contains(path, "~") || path == filepath.Dir(path) {
		return path
	}
	name := filepath.Base(path)
	if strings.Contains(name, "~") {
		name, _ = find(path)
	}
	return filepath.Join(withLongNames(filepath.Dir(path)), name)
}
