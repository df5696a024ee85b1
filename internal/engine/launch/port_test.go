package launch

import (
	"fmt"
	"net"
	"testing"
	"time"
)

func TestReservedAndBusyPortsArePassedOver(t *testing.T) {
	start := newPortCursor()
	reserve := func() (int, func()) {
		cursor := start // as if another watchd had drawn the same number
		port, release, err := cursor.reserve()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(release)
		return port, release
	}
	first, release := reserve()
	if second, _ := reserve(); second == first {
		t.Errorf("port %d is given out twice", first)
	}
	app, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", first))
	if err != nil {
		t.Fatal(err)
	}
	defer app.Close()
	release()
	if !isServed(first) || isServed(first+1) {
		t.Errorf("port %d is not seen to be served, or the next is", first)
	}
	if third, _ := reserve(); third == first {
		t.Errorf("port %d is given out while it is in use", first)
	}
}

func TestPortsAreNotThoseThatTheSystemHandsOut(t *testing.T) {
	for system, ephemeral := range map[string][2]int{"linux": {32768, 60999}, "darwin": {49152, 65535}, "windows": {49152, 65535}} {
		first := firstPort(system)
		if last := first + 2*portCount - 1; last > 65535 || last >= ephemeral[0] && first <= ephemeral[1] {
			t.Errorf("%s: ports %d to %d", system, first, last)
		}
	}
}

func TestSlowListingOfPortsIsRepeatedSoon(t *testing.T) {
	const ms = time.Millisecond
	for cost, want := range map[time.Duration]time.Duration{1 * ms: 50 * ms, 5 * ms: 100 * ms, 60 * ms: 200 * ms, 350 * ms: 350 * ms} {
		if got := scanPause(cost); got != want {
			t.Errorf("after %v the pause is %v, want %v", cost, got, want)
		}
	}
}
