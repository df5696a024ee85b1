package patch

import (
	"fmt"
	"os"
	"syscall"
)

// A mapping is the content of a file, which takes memory only where it is read.
type mapping []byte

func mapFile(f *os.File) (mapping, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	content, err := syscall.Mmap(int(f.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_PRIVATE)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", f.Name(), err)
	}
	return content, nil
}

func (m mapping) release() { _ = syscall.Madvise(m, syscall.MADV_DONTNEED) }

func (m mapping) close() { _ = syscall.Munmap(m) }

// withoutForks runs write while no process can be started. A child would inherit the open file for a
// moment, and Linux refuses to run a file that is open for writing.
func withoutForks(write func() error) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return write()
}
