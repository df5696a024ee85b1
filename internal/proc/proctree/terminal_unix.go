//go:build unix

package proctree

import (
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// HasTerminals reports whether a [Terminal] is a pseudo-terminal on this system.
const HasTerminals = true

// open returns the two ends of the terminal, and a function to call when the output has ended.
// If the system has no pseudo-terminal left, they are those of a pipe.
func (t *Terminal) open(cmd *exec.Cmd) (master, slave *os.File, done func(), err error) {
	master, slave, err = pty.Open()
	if err != nil {
		master, slave, err = os.Pipe()
		return master, slave, func() {}, err
	}
	t.master = master
	if t.Interactive {
		cmd.Stdin, cmd.SysProcAttr = slave, &syscall.SysProcAttr{Setctty: true}
	} else {
		_, _ = term.MakeRaw(int(slave.Fd())) // the real terminal translates line ends, and once is enough
	}
	_ = pty.InheritSize(t.Like, master)
	resized, stopped := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(resized, syscall.SIGWINCH)
	go func() {
		defer close(stopped)
		for range resized {
			_ = pty.InheritSize(t.Like, master)
		}
	}()
	return master, slave, func() { signal.Stop(resized); close(resized); <-stopped }, nil
}
