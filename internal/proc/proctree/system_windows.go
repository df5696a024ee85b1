package proctree

import (
	"cmp"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/watchd-dev/watchd/internal/proc/proctree/tcptable"
)

// On Windows a tree is a job object, whose processes the system kills when its last handle is closed.
type system struct {
	leader int
	job    windows.Handle
}

func start(cmd *exec.Cmd) (*system, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.CreationFlags |= windows.CREATE_NEW_PROCESS_GROUP | windows.CREATE_SUSPENDED // until it is in the job
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(job))
	}
	var assigned error
	err = cmd.Process.WithHandle(func(h uintptr) {
		if assigned = windows.AssignProcessToJobObject(job, windows.Handle(h)); assigned == nil {
			assigned = resume(h)
		}
	})
	if err = cmp.Or(err, assigned); err != nil {
		return nil, errors.Join(err, cmd.Process.Kill(), cmd.Wait(), windows.CloseHandle(job))
	}
	return &system{cmd.Process.Pid, job}, nil
}

func resume(process uintptr) error {
	if status, _, _ := windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess").Call(process); status != 0 {
		return windows.NTStatus(status)
	}
	return nil
}

// signal sends Ctrl-Break in place of SIGTERM. For os.Kill, or if that fails, it terminates the job.
func (s *system) signal(signal os.Signal) {
	if signal == os.Kill || windows.GenerateConsoleCtrlEvent(windows.CTRL_BREAK_EVENT, uint32(s.leader)) != nil {
		_ = windows.TerminateJobObject(s.job, 1)
	}
}

func (s *system) members() []uintptr {
	var list struct {
		assigned, listed uint32
		pids             [1024]uintptr
	}
	_ = windows.QueryInformationJobObject(s.job, windows.JobObjectBasicProcessIdList, uintptr(unsafe.Pointer(&list)), uint32(unsafe.Sizeof(list)), nil)
	return list.pids[:list.listed]
}

func (s *system) alive() bool { return len(s.members()) > 0 }
func (s *system) release()    { _ = windows.CloseHandle(s.job) }

func (s *system) listeners() (addrs []netip.AddrPort) {
	members := s.members()
	for _, l := range slices.Concat(tcptable.ParseIPv4(readListeners(windows.AF_INET)), tcptable.ParseIPv6(readListeners(windows.AF_INET6))) {
		if slices.Contains(members, uintptr(l.PID)) {
			addrs = append(addrs, l.Addr)
		}
	}
	return addrs
}

// readListeners returns the system's table for an address family. Package windows does not have the function.
func readListeners(family uintptr) []byte {
	const listenersWithOwner = 3 // TCP_TABLE_OWNER_PID_LISTENER
	get := windows.NewLazySystemDLL("iphlpapi.dll").NewProc("GetExtendedTcpTable")
	for size := uint32(16 << 10); ; {
		table := make([]byte, size)
		code, _, _ := get.Call(uintptr(unsafe.Pointer(&table[0])), uintptr(unsafe.Pointer(&size)), 0, family, listenersWithOwner, 0)
		if code == 0 {
			return table
		} else if syscall.Errno(code) != windows.ERROR_INSUFFICIENT_BUFFER {
			return nil
		}
	}
}
