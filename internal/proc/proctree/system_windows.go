package proctree

import (
	"cmp"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// On Windows a tree is a job object, whose processes the system kills when its last handle is closed.
type system struct {
	leader int
	job    windows.Handle
}

// Shell returns the command for a line that the user wrote.
func Shell(line string) *exec.Cmd {
	cmd := exec.Command(cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /d /s /c "` + line + `"`} // cmd has its own quoting
	return cmd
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
	cmd.SysProcAttr.CreationFlags |= windows.CREATE_NEW_PROCESS_GROUP
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(job))
	}
	var assigned error
	err = cmd.Process.WithHandle(func(h uintptr) { assigned = windows.AssignProcessToJobObject(job, windows.Handle(h)) })
	if err = cmp.Or(err, assigned); err != nil {
		return nil, errors.Join(err, cmd.Process.Kill(), cmd.Wait(), windows.CloseHandle(job))
	}
	return &system{cmd.Process.Pid, job}, nil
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

func (s *system) alive() bool   { return len(s.members()) > 0 }
func (s *system) release()      { _ = windows.CloseHandle(s.job) }
func (*system) holdsLock() bool { return false }

func (s *system) listeners() (addrs []netip.AddrPort) {
	members := s.members()
	out, _ := exec.Command("netstat", "-ano").Output()
	for line := range strings.Lines(string(out)) {
		// The state's name is translated, but a listener's peer always has port 0.
		if f := strings.Fields(line); len(f) >= 5 && f[0] == "TCP" && strings.HasSuffix(f[2], ":0") {
			pid, _ := strconv.Atoi(f[len(f)-1])
			if addr, err := netip.ParseAddrPort(f[1]); err == nil && slices.Contains(members, uintptr(pid)) {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs
}
