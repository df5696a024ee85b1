//go:build unix && !linux

package smoke

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
)

// residentBytes returns the resident memory of the process group that pid, a generation's first process,
// leads.
func residentBytes(pid int) (total int64) {
	out, _ := exec.Command("ps", "-ax", "-o", "pgid=", "-o", "rss=").Output()
	for line := range strings.Lines(string(out)) {
		if f := strings.Fields(line); len(f) == 2 && f[0] == strconv.Itoa(pid) {
			kibibytes, _ := strconv.ParseInt(f[1], 10, 64)
			total += kibibytes << 10
		}
	}
	return total
}

// watchProcesses puts a mark in the environment that the app inherits. The returned function names the
// processes that still carry the mark.
func watchProcesses() (leftovers func() []string) {
	const name = "WATCHD_SMOKE"
	mark := rand.Text()
	_ = os.Setenv(name, mark)
	return func() (names []string) {
		_ = os.Unsetenv(name) // or ps would find itself
		withEnvironment := "-e"
		if runtime.GOOS == "darwin" {
			withEnvironment = "-E"
		}
		out, _ := exec.Command("ps", "-axww", withEnvironment, "-o", "pid=", "-o", "ucomm=", "-o", "command=").Output()
		for line := range strings.Lines(string(out)) {
			if f := strings.Fields(line); len(f) > 2 && strings.Contains(line, name+"="+mark) {
				names = append(names, fmt.Sprintf("process %s (%s)", f[0], f[1]))
			}
		}
		return names
	}
}
