package terminal

import (
	"io"
	"os"
	"slices"

	"golang.org/x/term"
)

// maxTyped is how many keys can arrive together. More are a paste.
const maxTyped = 2

// IsKeyboard reports whether in is a terminal.
func IsKeyboard(in io.Reader) bool {
	f, ok := in.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Keys reads single keys from a terminal, without echo. Ctrl-C stays a signal.
// The channel is nil unless in is a terminal that this process may use. Call restore before exiting.
func Keys(in io.Reader) (keys <-chan byte, restore func()) {
	if !IsKeyboard(in) {
		return nil, func() {}
	}
	f := in.(*os.File)
	restore, err := readByKey(f)
	if err != nil {
		return nil, func() {}
	}
	pressed := make(chan byte, 16)
	go readTyped(f, func(typed []byte) {
		if len(typed) <= maxTyped && !slices.Contains(typed, '\x1b') {
			for _, key := range typed {
				pressed <- key
			}
		}
	})
	return pressed, restore
}
