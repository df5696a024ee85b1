package launch

import (
	"fmt"
	"net"
	"testing"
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
	if third, _ := reserve(); third == first {
		t.Errorf("port %d is given out while it is in use", first)
	}
}
