//go:build linux

package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// processes lists a process and its descendants.
func processes(pid string) []string {
	all := []string{pid}
	for _, task := range must(filepath.Glob("/proc/" + pid + "/task/*/children")) {
		children, _ := os.ReadFile(task) // the thread may have ended
		for child := range strings.FieldsSeq(string(children)) {
			all = append(all, processes(child)...)
		}
	}
	return all
}

// mebibytes sums a field of the status of every process: VmRSS for now, or VmHWM for the peak.
func (s *server) mebibytes(field string) (sum float64) {
	for _, pid := range processes(strconv.Itoa(s.tree.PID())) {
		sum += processMebibytes(pid, field)
	}
	return sum
}

// processMebibytes reads a field of the status of one process. It returns 0 if the process has ended.
func processMebibytes(pid, field string) float64 {
	status, _ := os.ReadFile("/proc/" + pid + "/status")
	if m := regexp.MustCompile(field + `:\s+(\d+) kB`).FindSubmatch(status); m != nil {
		return must(strconv.ParseFloat(string(m[1]), 64)) / 1024
	}
	return 0
}

// own returns a field of the status of the tool's own process, without the app and the compiler.
func (s *server) own(field string) string {
	return fmt.Sprintf("%.0f MiB", processMebibytes(strconv.Itoa(s.tree.PID()), field))
}

func (s *server) resident() string { return fmt.Sprintf("%.0f MiB", s.mebibytes("VmRSS")) }

// cpu returns the processor time that the first process has used so far. The kernel counts it in ticks of 10
// ms.
func (s *server) cpu() time.Duration {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.tree.PID()))))
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')'):])
	return time.Duration(must(strconv.Atoi(fields[12]))+must(strconv.Atoi(fields[13]))) * 10 * time.Millisecond
}

func (s *server) descriptors() int {
	return len(must(os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.tree.PID()))))
}

func (s *server) cacheSize() string {
	var files, size int64
	check(filepath.WalkDir(s.cache, func(_ string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			files, size = files+1, size+must(e.Info()).Size()
		}
		return err
	}))
	return fmt.Sprintf("%d files, %.1f MiB", files, float64(size)/(1<<20))
}
