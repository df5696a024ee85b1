//go:build unix

package terminal

import (
	"errors"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"
)

func enableEscapes(*os.File) bool { return true }

func readByKey(f *os.File) (restore func(), err error) {
	fd := int(f.Fd())
	inForeground := func() bool { // a background job that touches the terminal is stopped
		group, err := unix.IoctlGetInt(fd, unix.TIOCGPGRP)
		own, _ := unix.Getpgid(0)
		return err == nil && group == own
	}
	before, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil || !inForeground() {
		return nil, errors.New("the terminal belongs to another job")
	}
	byKey := *before
	byKey.Lflag &^= unix.ICANON | unix.ECHO | unix.IEXTEN
	byKey.Cc[unix.VMIN], byKey.Cc[unix.VTIME] = 1, 0
	set := func(mode *unix.Termios) {
		if inForeground() {
			_ = unix.IoctlSetTermios(fd, setTermios, mode)
		}
	}
	set(&byKey)

	// After Ctrl-Z the shell sets its own mode. After bg, a read must fail, not stop the server.
	signal.Ignore(unix.SIGTTIN)
	resumed, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(resumed, unix.SIGCONT)
	go func() {
		defer close(done)
		for range resumed {
			set(&byKey)
		}
	}()
	return func() {
		signal.Stop(resumed)
		close(resumed)
		<-done
		set(before)
	}, nil
}
