// Package tcptable reads the tables of listeners that Windows' GetExtendedTcpTable fills.
package tcptable

import (
	"encoding/binary"
	"net/netip"
)

// A Listener is one row.
type Listener struct {
	Addr netip.AddrPort
	PID  uint32
}

// A layout has the size of a row and of its address, and the offsets of its fields.
type layout struct{ rowSize, addrSize, addr, port, pid int }

// ParseIPv4 reads a MIB_TCPTABLE_OWNER_PID.
func ParseIPv4(table []byte) []Listener {
	return layout{rowSize: 24, addrSize: 4, addr: 4, port: 8, pid: 20}.parse(table)
}

// ParseIPv6 reads a MIB_TCP6TABLE_OWNER_PID.
func ParseIPv6(table []byte) []Listener {
	return layout{rowSize: 56, addrSize: 16, addr: 0, port: 20, pid: 52}.parse(table)
}

func (l layout) parse(table []byte) (all []Listener) {
	if len(table) < 4 {
		return nil
	}
	count, rows := int(binary.LittleEndian.Uint32(table)), table[4:]
	for ; len(all) < count && len(rows) >= l.rowSize; rows = rows[l.rowSize:] {
		addr, _ := netip.AddrFromSlice(rows[l.addr:][:l.addrSize])
		port := binary.BigEndian.Uint16(rows[l.port:])
		all = append(all, Listener{netip.AddrPortFrom(addr.Unmap(), port), binary.LittleEndian.Uint32(rows[l.pid:])})
	}
	return all
}
