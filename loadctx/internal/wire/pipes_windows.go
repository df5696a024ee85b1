package wire

import (
	"os"
	"os/exec"
	"syscall"
)

// inherit gives a file to a command, and returns its number there.
func inherit(cmd *exec.Cmd, f *os.File) uintptr {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	handle := syscall.Handle(f.Fd())
	_ = syscall.SetHandleInformation(handle, syscall.HANDLE_FLAG_INHERIT, syscall.HANDLE_FLAG_INHERIT) // or the start fails
	cmd.SysProcAttr.AdditionalInheritedHandles = append(cmd.SysProcAttr.AdditionalInheritedHandles, handle)
	return f.Fd()
}

// adopt opens an inherited pipe.
func adopt(handle uintptr) *os.File {
	syscall.CloseOnExec(syscall.Handle(handle))
	return os.NewFile(handle, "pipe to the host")
}
