//go:build unix && !linux

package proctree

import (
	"net/netip"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
)

// Without /proc, the tree is its process group.

func birth(int) uint64          { return 0 }
func (*system) strays() []int   { return nil }
func (*system) holdsLock() bool { return false }
func (s *system) alive() bool   { return syscall.Kill(-s.leader, 0) == nil }

func (s *system) listeners() (addrs []netip.AddrPort) {
	out, _ := exec.Command("lsof", "-a", "-nP", "-g", strconv.Itoa(s.leader), "-iTCP", "-sTCP:LISTEN", "-Fn").Output()
	for line := range strings.FieldsSeq(string(out)) {
		if name, ok := strings.CutPrefix(line, "n"); ok {
			if addr, err := netip.ParseAddrPort(strings.Replace(name, "*", "0.0.0.0", 1)); err == nil {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs
}
