//go:build linux

// Package process_test runs watchd on Go programs and on commands, as a process.
package process_test

import (
	"fmt"
	"maps"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

func word(w any) string { return fmt.Sprintf("package main\n\nconst word = %q\n", fmt.Sprint(w)) }

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// project is testdata/app, with this module's dependencies so that nothing is downloaded.
func project(t *testing.T, mode string, more files) string {
	t.Parallel()
	_, requirements, _ := strings.Cut(read(t, "../../../../go.mod"), "\n")
	all := files{
		"go.mod": "module example.com/app\n" + requirements, "go.sum": read(t, "../../../../go.sum"),
		"main.go": read(t, "testdata/app/main.go"), "word.go": word("one"), ".env": "MODE=" + mode,
	}
	maps.Copy(all, more)
	return testenv.Project(t, all)
}

func serve(t *testing.T, mode string, args ...string) *watchdtest.Server {
	return start(t, project(t, mode, nil), args...)
}

// start checks in the end that no process of the app has outlived watchd.
func start(t *testing.T, dir string, args ...string) *watchdtest.Server {
	var s *watchdtest.Server
	t.Cleanup(func() {
		if s != nil {
			awaitGone(t, pids(s))
		}
	})
	s = watchdtest.Start(t, dir, args...)
	s.Await(web.EventReload, 1)
	return s
}

var announced = regexp.MustCompile(`(?m)^(?:started \S+|child) (\d+)`)

func pids(s *watchdtest.Server) (all []int) {
	for _, m := range announced.FindAllStringSubmatch(s.Output(), -1) {
		pid, _ := strconv.Atoi(m[1])
		all = append(all, pid)
	}
	return all
}

// ended reports whether a process has ended, or does within the time.
func ended(pid, milliseconds int) bool {
	fd, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return true
	}
	defer unix.Close(fd)
	for {
		if n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, milliseconds); err == nil {
			return n > 0
		}
	}
}

func awaitGone(t *testing.T, pids []int) {
	t.Helper()
	for _, pid := range pids {
		if !ended(pid, int(watchdtest.Patience.Milliseconds())) {
			t.Fatalf("process %d is left", pid)
		}
	}
}

// fixedPort is below the range that the system hands out, so nobody takes it while the app restarts.
func fixedPort(t *testing.T, n int) string {
	for port := 20000 + os.Getpid()%500*20 + n; ; port += 20 {
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			_ = l.Close()
			return strconv.Itoa(port)
		} else if port > 32000 {
			t.Fatal(err)
		}
	}
}
