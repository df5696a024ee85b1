//go:build unix

package sharedfile

import (
	"os"
	"syscall"
)

func open(path string) (*os.File, error) { return os.Open(path) }

// openDir fails for a named pipe, which would block a plain open.
func openDir(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0)
}

func isBusy(error) bool { return false }
