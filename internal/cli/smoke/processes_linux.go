package smoke

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// exitTimeout is how long a tool's short-lived daemon has to end by itself.
const exitTimeout = 2 * time.Second

type process struct {
	pid, parent, session int
	residentPages        int64
}

// processes lists the living processes, from /proc/PID/stat as proc_pid_stat(5) describes it.
func processes() (all []process) {
	entries, _ := os.ReadDir("/proc")
	for _, e := range entries {
		pid, err := strconv.Atoi(e.Name())
		if err != nil {
			continue
		}
		data, _ := os.ReadFile("/proc/" + e.Name() + "/stat")
		if f := strings.Fields(string(data[bytes.LastIndexByte(data, ')')+1:])); len(f) > 21 && f[0] != "Z" && f[0] != "X" {
			p := process{pid: pid}
			p.parent, _ = strconv.Atoi(f[1])
			p.session, _ = strconv.Atoi(f[3])
			p.residentPages, _ = strconv.ParseInt(f[21], 10, 64)
			all = append(all, p)
		}
	}
	return all
}

// residentBytes returns the resident memory of the session that pid, a generation's first process, leads.
func residentBytes(pid int) (total int64) {
	for _, p := range processes() {
		if p.session == pid {
			total += p.residentPages * int64(os.Getpagesize())
		}
	}
	return total
}

// watchProcesses makes this process adopt orphans, so that a daemon is found however it has detached itself.
// The returned function names the orphans that are still running, and kills them.
func watchProcesses() (leftovers func() []string) {
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	children := func() []process {
		return slices.DeleteFunc(processes(), func(p process) bool { return p.parent != os.Getpid() })
	}
	inherited := children() // as after `database & exec watchd smoke`
	ownSession, _ := unix.Getsid(0)
	strays := func() []process {
		return slices.DeleteFunc(children(), func(p process) bool {
			return p.session == ownSession || slices.ContainsFunc(inherited, func(q process) bool { return p.pid == q.pid || p.session == q.session })
		})
	}
	return func() (names []string) {
		for began := time.Now(); len(strays()) > 0 && time.Since(began) < exitTimeout; {
			time.Sleep(20 * time.Millisecond)
		}
		for _, p := range strays() {
			line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", p.pid))
			names = append(names, fmt.Sprintf("process %d (%.100s)", p.pid, strings.TrimSpace(strings.ReplaceAll(string(line), "\x00", " "))))
			if len(inherited) == 0 { // otherwise it might descend from an inherited child, and not from the app
				_ = unix.Kill(p.pid, unix.SIGKILL)
			}
		}
		return names
	}
}
