package wire

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"
)

// A debugger can stop a plugin, which then reads nothing.
func TestCallerCanGiveUpOnAPeerThatDoesNotRead(t *testing.T) {
	for _, size := range []int{1 << 20, 400} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		c := NewConn(nil, w)
		for range min(300, 4<<20/size) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			_, err := c.Do(ctx, Request{Op: Call, Args: []Datum{{Kind: Bytes, Data: make([]byte, size)}}})
			if cancel(); !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
		}
		_, _ = r.Close(), w.Close()
	}
}
