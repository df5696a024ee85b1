package child

import (
	"bytes"
	"io"
	"sync"
)

const (
	maxStack = 16 << 10
	maxTail  = 1 << 10
)

// A trace passes a child's output on, one write at a time, and keeps what may explain its end: the start of the
// last crash report in its standard error, and otherwise the tail of that.
type trace struct {
	mu    sync.Mutex
	stack []byte
	tail  []byte
}

type stream struct {
	trace    *trace
	to       io.Writer
	isStderr bool
}

// streams returns the writers for a command. Either argument may be nil.
func (t *trace) streams(stdout, stderr io.Writer) (io.Writer, io.Writer) {
	if stdout != nil {
		stdout = stream{t, stdout, false}
	}
	return stdout, stream{t, stderr, true}
}

func (s stream) Write(p []byte) (int, error) {
	s.trace.mu.Lock()
	defer s.trace.mu.Unlock()
	if s.isStderr {
		s.trace.add(p)
	}
	if s.to != nil {
		_, _ = s.to.Write(p) // the trace is kept all the same
	}
	return len(p), nil
}

func (t *trace) add(p []byte) {
	t.tail = append(t.tail, p...)
	start := max(bytes.LastIndex(t.tail, []byte("panic: ")), bytes.LastIndex(t.tail, []byte("fatal error: ")))
	if start >= 0 {
		t.stack, p = nil, t.tail[start:]
	}
	if start >= 0 || t.stack != nil {
		t.stack = append(t.stack, p[:min(len(p), maxStack-len(t.stack))]...)
	}
	t.tail = bytes.Clone(t.tail[max(len(t.tail)-maxTail, 0):])
}

// String returns what was kept, on lines of its own.
func (t *trace) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	text := t.stack
	if text == nil {
		text = t.tail
	}
	if text = bytes.TrimSpace(text); len(text) == 0 {
		return ""
	}
	return "\n" + string(text)
}
