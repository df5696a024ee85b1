//go:build unix

package proctree

import (
	"bytes"
	"cmp"
	"os"
	"slices"
	"syscall"
)

// A status is one row of the system's table of processes.
type status struct {
	pid, parent, group, session int
	born                        uint64 // in any unit
	zombie                      bool
}

// members lists the tree's living processes.
func (s *system) members() []status {
	all := readProcesses()
	if len(all) == 0 && syscall.Kill(-s.leader, 0) == nil { // without a table, only the process group is known
		return []status{{pid: s.leader, group: s.leader}}
	}
	for _, p := range all {
		if p.zombie && p.session == s.leader && p.pid != s.leader && p.parent == os.Getpid() {
			_, _ = syscall.Wait4(p.pid, nil, syscall.WNOHANG, nil) // when watchd is a container's first process, it has to reap orphans
		}
	}
	return s.membersAmong(all, readEnvironment)
}

// membersAmong picks those that are in the session, carry the mark, or descend from one that does.
func (s *system) membersAmong(all []status, environment func(pid int) []byte) (members []status) {
	all = slices.DeleteFunc(all, func(p status) bool { return p.zombie || p.born < s.born })
	slices.SortFunc(all, func(a, b status) int { return cmp.Or(cmp.Compare(a.born, b.born), a.pid-b.pid) }) // parents first
	for _, p := range all {
		isParent := func(m status) bool { return m.pid == p.parent }
		if p.session == s.leader || p.group == s.leader || slices.ContainsFunc(members, isParent) || bytes.Contains(environment(p.pid), []byte(s.mark)) {
			members = append(members, p)
		}
	}
	return members
}

func (s *system) alive() bool { return len(s.members()) > 0 }

// strays lists the members that a signal to the process group misses.
func (s *system) strays() (pids []int) {
	for _, p := range s.members() {
		if p.group != s.leader {
			pids = append(pids, p.pid)
		}
	}
	return pids
}
