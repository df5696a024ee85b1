package watcher

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// hasWriter reports whether any process has f open for writing: the kernel then
// refuses a read lease. It knows only about the user's own files.
func hasWriter(f *os.File) bool {
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	}
	return errors.Is(err, unix.EAGAIN)
}

// changeTime returns the inode's change time, which unlike the modification time cannot be set back.
func changeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}

// eventlessMount names the file system of dir if other machines can change it without causing file events.
// Otherwise it returns "".
func eventlessMount(dir string) string {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return ""
	}
	const virtualBox = 0x786f4256
	switch uint32(stat.Type) {
	case unix.V9FS_MAGIC:
		return "9P"
	case unix.NFS_SUPER_MAGIC:
		return "NFS"
	case unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC:
		return "SMB"
	case virtualBox:
		return "VirtualBox"
	}
	return ""
}
