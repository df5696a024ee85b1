//go:build !linux

package patch

import (
	"io"
	"os"
)

// A mapping is the content of a file.
type mapping []byte

func mapFile(f *os.File) (mapping, error) { return io.ReadAll(f) }

func (mapping) release() {}

func (mapping) close() {}

func withoutForks(write func() error) error { return write() }
