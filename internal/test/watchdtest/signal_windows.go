package watchdtest

import (
	"os"

	"golang.org/x/sys/windows"
)

// sendSignal gives Ctrl-Break to one process, in the way that a console does: by starting a thread in it. Tests
// may have no console. The system's libraries have the same addresses in every process.
func sendSignal(p *os.Process, signal os.Signal) error {
	if signal == os.Kill {
		return p.Kill()
	}
	process, err := windows.OpenProcess(windows.PROCESS_ALL_ACCESS, false, uint32(p.Pid))
	if err != nil {
		return err
	}
	defer func() { _ = windows.CloseHandle(process) }()
	routine := windows.NewLazySystemDLL("kernelbase.dll").NewProc("CtrlRoutine").Addr()
	create := windows.NewLazySystemDLL("kernel32.dll").NewProc("CreateRemoteThread")
	thread, _, err := create.Call(uintptr(process), 0, 0, routine, windows.CTRL_BREAK_EVENT, 0, 0)
	if thread == 0 {
		return err
	}
	return windows.CloseHandle(windows.Handle(thread))
}
