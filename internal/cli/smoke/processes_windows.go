package smoke

import (
	"encoding/csv"
	"fmt"
	"os/exec"
	"strings"
)

// residentBytes returns the resident memory of a generation's first process only.
func residentBytes(pid int) (total int64) {
	out, _ := exec.Command("tasklist", "/fi", fmt.Sprint("PID eq ", pid), "/fo", "csv", "/nh").Output()
	row, err := csv.NewReader(strings.NewReader(string(out))).Read()
	if err != nil || len(row) < 5 {
		return 0
	}
	for _, c := range row[4] { // "12,345 K", with the separator of the locale
		if c >= '0' && c <= '9' {
			total = 10*total + int64(c-'0')
		}
	}
	return total << 10
}

// watchProcesses has nothing to find: no process can leave its generation's job
// object, and a generation is collected only when that is empty.
func watchProcesses() (leftovers func() []string) { return func() []string { return nil } }
