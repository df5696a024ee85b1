package wire

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
)

// A debugger can stop a plugin, which then reads nothing.
func TestCallerCanGiveUpOnAPeerThatDoesNotRead(t *testing.T) {
	for _, arg := range []Datum{
		{Kind: Bytes, Data: make([]byte, 1<<20)}, {Kind: Bytes, Data: make([]byte, 400)}, {Kind: Text, Text: strings.Repeat("a", 1<<20)},
	} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		c := NewConn(nil, w)
		for range min(300, 4<<20/(len(arg.Data)+len(arg.Text))) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			_, err := c.Do(ctx, Request{Op: Call, Args: []Datum{arg}})
			if cancel(); !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
		}
		_, _ = r.Close(), w.Close()
	}
}
