package launch

import (
	"fmt"
	"math/rand/v2"
	"net"
)

// Apps get the even ports from firstPort on. A port from the system could be handed
// out again before the app listens, and Linux hands out none of these.
const (
	firstPort = 61000
	portCount = 2000
)

// A portCursor cycles through the ports, so that none is used again soon.
type portCursor int

func newPortCursor() portCursor { return rand.N[portCursor](portCount) }

// reserve returns a free port that no other watchd takes until release is called.
// The lock is a UDP socket on the next port, which ends with the process.
func (c *portCursor) reserve() (port int, release func(), err error) {
	for range portCount {
		*c = (*c + 1) % portCount
		port = firstPort + 2*int(*c)
		var lock net.PacketConn
		lock, err = net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", port+1))
		if err != nil {
			continue
		}
		var trial net.Listener
		trial, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err == nil {
			return port, func() { _ = lock.Close() }, trial.Close()
		}
		_ = lock.Close()
	}
	return 0, nil, fmt.Errorf("find a free port for the app: %w", err)
}
