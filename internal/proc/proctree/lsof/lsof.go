//go:build unix

// Package lsof finds out what processes have open, on systems without Linux's /proc. macOS ships the program.
package lsof

import (
	"cmp"
	"context"
	"encoding/hex"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Processes are a process group, and more processes by their IDs.
type Processes struct {
	Group  int
	Others []int
}

// Listeners lists the TCP addresses on which the processes accept connections.
func (p Processes) Listeners() []netip.AddrPort { return addresses(p.list("-iTCP", "-sTCP:LISTEN")) }

func addresses(sockets []file) (addrs []netip.AddrPort) {
	for _, f := range sockets {
		name := strings.Replace(f.name, "*", map[string]string{"IPv4": "0.0.0.0", "IPv6": "[::]"}[f.kind], 1)
		if strings.HasPrefix(name, "[::") && strings.Contains(name, ".") { // an IPv4 address on an IPv6 socket
			name = "[::ffff:" + name[strings.LastIndexByte(name[:strings.IndexByte(name, '.')], ':')+1:]
		}
		if addr, err := netip.ParseAddrPort(name); err == nil {
			addrs = append(addrs, netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port()))
		}
	}
	return addrs
}

// HoldsLock reports whether one of the processes has an exclusive lock on a file. lsof shows no locks on macOS,
// so each open file is tried.
func (p Processes) HoldsLock() bool {
	return slices.ContainsFunc(p.list("-d", "3-65535"), func(f file) bool { return f.kind == "REG" && f.isLocked() })
}

// A file is one entry of lsof's answer.
type file struct {
	pid        int
	kind, name string
}

func (f file) isLocked() bool {
	fd, err := unix.Open(f.name, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Close(fd) }()
	lock := unix.Flock_t{Type: unix.F_RDLCK}
	if unix.FcntlFlock(uintptr(fd), unix.F_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK {
		return int(lock.Pid) == f.pid || lock.Pid <= 0 // the owner of a lock from flock(2) is not told
	}
	return unix.Flock(fd, unix.LOCK_SH|unix.LOCK_NB) == unix.EWOULDBLOCK
}

func (p Processes) list(filter ...string) []file {
	files := run(append(filter, "-g", strconv.Itoa(p.Group)))
	for _, pid := range p.Others { // with -a, lsof would want a process to be in both lists
		files = append(files, run(append(filter, "-p", strconv.Itoa(pid)))...)
	}
	return files
}

func run(args []string) []file {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second) // it hangs on a dead network mount
	defer cancel()
	onPath, _ := exec.LookPath("lsof")
	cmd := exec.CommandContext(ctx, cmp.Or(onPath, "/usr/sbin/lsof"), append([]string{"-a", "-nPw", "-Ftn"}, args...)...)
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	out, _ := cmd.Output() // it fails when it finds nothing
	return parse(string(out))
}

var escapedByte = regexp.MustCompile(`\\x[0-9a-f]{2}`)

// parse reads lines that each start with the letter of their field.
func parse(output string) (files []file) {
	var f file
	for line := range strings.Lines(output) {
		switch value := strings.TrimSuffix(line[1:], "\n"); line[0] {
		case 'p':
			f.pid, _ = strconv.Atoi(value)
		case 't':
			f.kind = value
		case 'n':
			f.name = escapedByte.ReplaceAllStringFunc(value, func(escape string) string {
				b, _ := hex.DecodeString(escape[2:])
				return string(b)
			})
			files = append(files, f)
		}
	}
	return files
}
