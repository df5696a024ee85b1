package dev

import (
	"bytes"
	"io"
	"os"
	"sync"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
)

// A prefixWriter puts a service's name in front of each line of its output. It is safe for concurrent use.
type prefixWriter struct {
	to     io.Writer
	prefix string

	mu      sync.Mutex
	midLine bool
}

func (w *prefixWriter) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	var out []byte
	for line := range bytes.Lines(data) {
		if !w.midLine {
			out = append(out, w.prefix...)
		}
		out, w.midLine = append(out, line...), line[len(line)-1] != '\n'
	}
	_, err := w.to.Write(out)
	return len(data), err
}

// Terminal returns the terminal behind the writer, or nil. Where an app would write to it directly, and so without its name, it returns nil too.
func (w *prefixWriter) Terminal() *os.File {
	if out, ok := w.to.(interface{ Terminal() *os.File }); ok && proctree.HasTerminals {
		return out.Terminal()
	}
	return nil
}
