//go:build unix

package lsof

import (
	"fmt"
	"testing"
)

// The tests of proctree run lsof itself. This answer has the forms that those cannot make on loopback.
func TestListenersOnAllAddresses(t *testing.T) {
	const answer = "p501\ng501\nf5\ntIPv4\nn*:3000\nf6\ntIPv6\nn*:8080\np502\nf7\ntIPv6\nn[::1]:5173\nf8\ntIPv6\nn[::127.0.0.1]:9\n"
	if got := fmt.Sprint(addresses(parse(answer))); got != "[0.0.0.0:3000 [::]:8080 [::1]:5173 127.0.0.1:9]" {
		t.Errorf("got %s", got)
	}
}
