// Package tooloutput finds errors and their places in what compilers and crashing programs print.
package tooloutput

import (
	"bytes"
	"io"
	"sync"
)

// keptBytes is how much of the start, and of the end, of an output is kept. What matters most is at the start
// for a compiler, and at the end for a program that crashes.
const keptBytes = 32 << 10

// A Capture keeps the start and the end of an output. It is safe for concurrent use.
type Capture struct {
	mu         sync.Mutex
	head, tail []byte
	skipped    bool
}

func (c *Capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	n := min(len(p), keptBytes-len(c.head))
	c.head, c.tail = append(c.head, p[:n]...), append(c.tail, p[n:]...)
	if len(c.tail) > 2*keptBytes {
		c.tail, c.skipped = append(c.tail[:0], c.tail[len(c.tail)-keptBytes:]...), true
	}
	return len(p), nil
}

// Tee returns a writer that passes everything on to w, and captures it.
func (c *Capture) Tee(w io.Writer) io.Writer { return io.MultiWriter(c, w) }

func (c *Capture) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var gap []byte
	if c.skipped {
		gap = []byte("\n…\n")
	}
	return string(bytes.Join([][]byte{c.head, c.tail}, gap))
}
