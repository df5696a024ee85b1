//go:build unix && !linux

package proctree

import (
	"net/netip"

	"github.com/watchd-dev/watchd/internal/proc/proctree/lsof"
)

func (s *system) listeners() []netip.AddrPort { return s.selection().Listeners() }
func (s *system) holdsLock() bool             { return s.selection().HoldsLock() }

func (s *system) selection() lsof.Processes {
	return lsof.Processes{Group: s.leader, Others: s.strays()}
}
