//go:build unix

package scratch

import (
	"os"
	"syscall"
)

// hold marks a space as in use for as long as the file is open, whatever ends the process.
func hold(path string) (*os.File, error) {
	f, err := os.Create(path)
	if err == nil {
		_ = syscall.Flock(int(f.Fd()), syscall.LOCK_EX) // on a file system without locks isFree fails too, so nothing is swept
	}
	return f, err
}

func isFree(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

// lockDir waits until no other watchd has locked the directory. On a file system without locks it does nothing.
func lockDir(dir string) (unlock func()) {
	f, err := os.Open(dir)
	if err != nil {
		return func() {}
	}
	_ = syscall.Flock(int(f.Fd()), syscall.LOCK_EX)
	return func() { _ = f.Close() }
}

// replace renames draft to target. A process that runs from the old file keeps it.
func replace(draft, target string) error { return os.Rename(draft, target) }

// removeSetAside has nothing to do, since replace sets nothing aside.
func removeSetAside(string) {}

// isPrivate reports whether a directory belongs to this user, and is closed to all others.
func isPrivate(dir string) bool {
	info, err := os.Lstat(dir)
	return err == nil && info.IsDir() && info.Mode().Perm()&0o077 == 0 && int(info.Sys().(*syscall.Stat_t).Uid) == os.Getuid()
}
