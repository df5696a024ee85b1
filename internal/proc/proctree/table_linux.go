package proctree

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
)

// readStatus parses /proc/PID/stat, as proc_pid_stat(5) describes it.
func readStatus(pid int) (s status, ok bool) {
	data, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	fields := strings.Fields(string(data[bytes.LastIndexByte(data, ')')+1:])) // the name may hold anything
	if len(fields) < 20 {
		return s, false
	}
	// A first thread that has ended shows as a zombie while the others still hold the files.
	s = status{pid: pid, zombie: (fields[0] == "Z" || fields[0] == "X") && (fields[17] == "1" || fields[17] == "0")}
	s.parent, _ = strconv.Atoi(fields[1])
	s.group, _ = strconv.Atoi(fields[2])
	s.session, _ = strconv.Atoi(fields[3])
	s.born, _ = strconv.ParseUint(fields[19], 10, 64)
	return s, true
}

func birth(pid int) uint64 {
	s, _ := readStatus(pid)
	return s.born
}

func readProcesses() (all []status) {
	proc, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer proc.Close()
	names, _ := proc.Readdirnames(-1)
	for _, name := range names {
		if pid, err := strconv.Atoi(name); err == nil {
			if p, ok := readStatus(pid); ok {
				all = append(all, p)
			}
		}
	}
	return all
}

func readEnvironment(pid int) []byte {
	environ, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/environ")
	return environ
}

func (s *system) listeners() (addrs []netip.AddrPort) {
	sockets := map[string]bool{}
	for _, p := range s.members() {
		dir := "/proc/" + strconv.Itoa(p.pid) + "/fd/"
		entries, _ := os.ReadDir(dir)
		for _, e := range entries {
			target, _ := os.Readlink(dir + e.Name())
			if inode, ok := strings.CutPrefix(target, "socket:["); ok {
				sockets[strings.TrimSuffix(inode, "]")] = true
			}
		}
	}
	if len(sockets) == 0 {
		return nil
	}
	for _, table := range []string{"/proc/net/tcp", "/proc/net/tcp6"} {
		data, _ := os.ReadFile(table)
		for line := range strings.Lines(string(data)) {
			const listening = "0A"
			if f := strings.Fields(line); len(f) > 9 && f[3] == listening && sockets[f[9]] {
				addrs = append(addrs, parseAddr(f[1]))
			}
		}
	}
	return addrs
}

// parseAddr reads "0100007F:1F90": the address is in 32-bit words of the machine's order.
func parseAddr(text string) netip.AddrPort {
	host, portText, _ := strings.Cut(text, ":")
	raw, _ := hex.DecodeString(host)
	for word := range slices.Chunk(raw, 4) {
		binary.NativeEndian.PutUint32(word, binary.BigEndian.Uint32(word))
	}
	addr, _ := netip.AddrFromSlice(raw)
	port, _ := strconv.ParseUint(portText, 16, 16)
	return netip.AddrPortFrom(addr.Unmap(), uint16(port))
}

func (s *system) holdsLock() bool {
	members := s.members()
	data, _ := os.ReadFile("/proc/locks")
	for line := range strings.Lines(string(data)) {
		f := strings.Fields(line) // 1: FLOCK ADVISORY WRITE 1234 …
		if len(f) > 4 && f[3] == "WRITE" && slices.ContainsFunc(members, func(m status) bool { return strconv.Itoa(m.pid) == f[4] }) {
			return true
		}
	}
	return false
}
