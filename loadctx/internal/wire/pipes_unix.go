//go:build unix

package wire

import (
	"os"
	"os/exec"
	"syscall"
)

// inherit gives a file to a command, and returns its number there.
func inherit(cmd *exec.Cmd, f *os.File) uintptr {
	cmd.ExtraFiles = append(cmd.ExtraFiles, f)
	return uintptr(2 + len(cmd.ExtraFiles))
}

// adopt opens an inherited pipe.
func adopt(fd uintptr) *os.File {
	syscall.CloseOnExec(int(fd))
	_ = syscall.SetNonblock(int(fd), true) // a read then parks its goroutine, and the same thread goes on to answer
	return os.NewFile(fd, "pipe to the host")
}
