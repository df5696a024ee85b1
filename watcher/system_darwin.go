package watcher

import (
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// hasWriter is false, since macOS does not tell who has a file open.
func hasWriter(*os.File) bool { return false }

// changeTime returns the inode's change time, which unlike the modification time cannot be set back.
func changeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctimespec.Unix())
	}
	return info.ModTime()
}

// eventlessMount names the file system of dir if it is not on this machine. Otherwise it returns "".
func eventlessMount(dir string) string {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Flags&unix.MNT_LOCAL != 0 {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}
