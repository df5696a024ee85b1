package proctree

import "golang.org/x/sys/unix"

func statusOf(info *unix.KinfoProc) status {
	const zombie = 5 // SZOMB in sys/proc.h
	pid, started := int(info.Proc.P_pid), info.Proc.P_starttime
	session, _ := unix.Getsid(pid) // the table has no sessions
	return status{
		pid: pid, parent: int(info.Eproc.Ppid), group: int(info.Eproc.Pgid), session: session,
		born: uint64(started.Nano()), zombie: info.Proc.P_stat == zombie,
	}
}

func birth(pid int) uint64 {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", pid)
	if err != nil {
		return 0
	}
	return statusOf(info).born
}

func readProcesses() (all []status) {
	table, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	for i := range table {
		all = append(all, statusOf(&table[i]))
	}
	return all
}

// readEnvironment returns the arguments too. macOS leaves out the environment of its own protected programs.
func readEnvironment(pid int) []byte {
	both, _ := unix.SysctlRaw("kern.procargs2", pid)
	return both
}
