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
