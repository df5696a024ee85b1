//go:build unix

package proctree

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/watchd-dev/watchd/internal/proc/proctree/lsof"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

func lockKinds() map[string]bool {
	return map[string]bool{"flock": true, "fcntl": true, "shared flock": false, "open file": false}
}

func lock(kind, path string) error {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT, 0o600)
	switch {
	case err != nil:
		return err
	case kind == "flock":
		return unix.Flock(fd, unix.LOCK_EX)
	case kind == "shared flock":
		return unix.Flock(fd, unix.LOCK_SH)
	case kind == "fcntl":
		return unix.FcntlFlock(uintptr(fd), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: 120, Len: 1})
	}
	return nil
}

type openFiles interface {
	Listeners() []netip.AddrPort
	HoldsLock() bool
}

// waysToAsk has this system's way, and that of macOS: for a process group, and for a process outside of it.
func waysToAsk(t *testing.T, tree *Tree) map[string]openFiles {
	testenv.Tool(t, "lsof")
	const noGroup = 99_998
	return map[string]openFiles{
		"system": tree, "lsof": lsof.Processes{Group: tree.PID()}, "lsof, detached": lsof.Processes{Group: noGroup, Others: []int{tree.PID()}},
	}
}

// The table is in the order of macOS, newest first, and its process IDs have wrapped around.
func TestMembersAreFoundInAnyTable(t *testing.T) {
	s := system{leader: 99_990, born: 100, mark: "WATCHD_TREE_A=1"}
	table := []status{
		{pid: 14, parent: 1, group: 14, session: 14, born: 160},                        // a stranger
		{pid: 13, parent: 12, group: 13, session: 13, born: 150},                       // the child of a daemon, with a clean environment
		{pid: 12, parent: 1, group: 12, session: 12, born: 140},                        // a daemon
		{pid: 11, parent: 99_990, group: 99_990, session: -1, born: 130, zombie: true}, // ended
		{pid: 10, parent: 1, group: 10, session: 99_990, born: 120},                    // an orphan with a group of its own
		{pid: 99_990, parent: 500, group: 99_990, session: 99_990, born: 100},
		{pid: 99_989, parent: 500, group: 99_989, session: 99_989, born: 99}, // older than the tree
	}
	environments := map[int]string{12: "/bin/daemon\x00WATCHD_TREE_A=1\x00", 14: "WATCHD_TREE_B=1\x00", 99_989: "WATCHD_TREE_A=1\x00"}
	var got []int
	for _, p := range s.membersAmong(table, func(pid int) []byte { return []byte(environments[pid]) }) {
		got = append(got, p.pid)
	}
	if fmt.Sprint(got) != "[99990 10 12 13]" {
		t.Errorf("members are %v", got)
	}
}

func TestGuardWithoutProcEndsMarkedProcesses(t *testing.T) {
	dir, mark := t.TempDir(), fmt.Sprintf("WATCHD_TREE_TEST%d=1", os.Getpid())
	if runtime.GOOS == "linux" { // its ps has another name for the option that adds the environment
		script := fmt.Sprintf("#!/bin/sh\n[ \"$1 $2\" = '-axww -E' ] && shift 2 && exec %s axwwe \"$@\"\n", testenv.Tool(t, "ps"))
		if err := os.WriteFile(filepath.Join(dir, "ps"), []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	marked := play("detach")
	marked.Env = append(marked.Env, mark)
	_, output := firstLine(t, marked, marked.Run)
	stranger, _, _ := startTree(t, play("sleep"))

	guard := exec.Command("/bin/sh", "-c", guardScript, "guard", filepath.Join(dir, "no-proc"))
	guard.Env, guard.Stdin = []string{"PATH=" + dir + ":/usr/bin:/bin"}, strings.NewReader(mark+"\n")
	if out, _ := guard.CombinedOutput(); len(out) > 0 {
		t.Errorf("the guard said %q", out)
	}
	if expectEnd(t, output); !stranger.IsAlive() {
		t.Error("the guard has ended a stranger")
	}
}
