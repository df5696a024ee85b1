package tcptable

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

// The tables are written out field by field, after tcpmib.h.
func TestRowsAreRead(t *testing.T) {
	decode := func(text string) []byte {
		table, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		return append(table, make([]byte, 200)...) // the buffer is longer than the table
	}
	// count; then state, address, port, remote address, remote port, process
	v4 := decode("02000000 02000000 7f000001 1f900000 00000000 00000000 d2040000" + "02000000 00000000 0050ffff 00000000 00000000 04000000")
	// count; then address, scope, port, remote address, remote scope, remote port, state, process
	v6 := decode("01000000 00000000000000000000000000000001 00000000 0bb80000 00000000000000000000000000000000 00000000 00000000 02000000 a0860100")
	const want = "[{127.0.0.1:8080 1234} {0.0.0.0:80 4}] [{[::1]:3000 100000}] []"
	if got := fmt.Sprint(ParseIPv4(v4), ParseIPv6(v6), ParseIPv4(nil)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
