package launch

import (
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"syscall"
	"time"
)

// portCount is how many ports apps get: the even ones from firstPort on.
const portCount = 2000

// firstPort returns the start of a range that a system does not use by itself. A port from the system could be
// handed out again before the app listens. Linux hands out 32768 to 60999, and macOS and Windows all from 49152.
func firstPort(system string) int {
	if system == "linux" {
		return 61000
	}
	return 20100
}

// A portCursor cycles through the ports, so that none is used again soon.
type portCursor int

func newPortCursor() portCursor { return rand.N[portCursor](portCount) }

// reserve returns a free port that no other watchd takes until release is called.
// The lock is a UDP socket on the next port, which ends with the process.
func (c *portCursor) reserve() (port int, release func(), err error) {
	for range portCount {
		*c = (*c + 1) % portCount
		port = firstPort(runtime.GOOS) + 2*int(*c)
		var lock net.PacketConn
		lock, err = net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", port+1))
		if err != nil {
			continue
		}
		if err = tryPort(port); err == nil {
			return port, func() { _ = lock.Close() }, nil
		}
		_ = lock.Close()
	}
	return 0, nil, fmt.Errorf("find a free port for the app: %w", err)
}

// tryPort returns an error if the port is in use.
func tryPort(port int) error {
	if WouldShadow(port) {
		return syscall.EADDRINUSE
	}
	trial, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return err
	}
	return trial.Close()
}

// WouldShadow reports whether listening on a port of loopback could take another program's connections. macOS and
// Windows allow that while the program has the port on all addresses. Linux refuses by itself.
func WouldShadow(port int) bool { return runtime.GOOS != "linux" && isServed(port) }

func isServed(port int) bool {
	conn, err := net.DialTimeout("tcp", fmt.Sprint("127.0.0.1:", port), 200*time.Millisecond)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}
