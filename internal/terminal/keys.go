package terminal

import (
	"io"
	"os"

	"golang.org/x/term"
)

// Keys reads single keys from a terminal, without echo. Ctrl-C stays a signal.
// The channel is nil if in is no terminal that this process may use. Call restore
// before exiting.
func Keys(in io.Reader) (keys <-chan byte, restore func()) {
	f, ok := in.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return nil, func() {}
	}
	restore, err := readByKey(f)
	if err != nil {
		return nil, func() {}
	}
	pressed := make(chan byte, 16)
	go func() { // a read from a terminal cannot be cancelled, so this ends with the process
		var buffer [64]byte
		for {
			n, err := f.Read(buffer[:])
			if err != nil {
				return
			}
			if n == 1 { // more at once is an escape sequence or a paste
				pressed <- buffer[0]
			}
		}
	}()
	return pressed, restore
}
