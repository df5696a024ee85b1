package proctree

import (
	"io"
	"os"
)

// A Terminal is set as Stdout or Stderr of a command, which then gets a pseudo-terminal in place of a
// pipe. Programs buffer and colour their output by what they write to, and this process still sees all of it.
// Windows has no such thing for a single stream, and gives the command a pipe.
type Terminal struct {
	// Writer gets what the command prints.
	io.Writer
	// Like is the real terminal, whose size the pseudo-terminal follows.
	Like *os.File
	// Interactive also makes it the command's standard input, and its /dev/tty.
	Interactive bool

	master *os.File // nil until the command has started
}

// Keyboard returns where to write what the user types. It is valid once an interactive command has started.
func (t *Terminal) Keyboard() io.Writer {
	if t.master == nil {
		return io.Discard
	}
	return t.master
}
