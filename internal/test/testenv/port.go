package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"testing"
)

// FreePort returns a TCP port that stays this test's until it ends. It lies below those that the system
// hands out, and a UDP socket on the same number keeps other tests from it, in other processes too.
func FreePort(t testing.TB) string {
	t.Helper()
	for range 1000 {
		port := 10000 + rand.IntN(9000)
		lock, err := net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = lock.Close() })
		if trial, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && trial.Close() == nil {
			return strconv.Itoa(port)
		}
	}
	t.Fatal("found no free port")
	return ""
}
