//go:build unix

package terminal

import (
	_ "embed"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const foregroundPoll = 200 * time.Millisecond

//go:embed guard.sh
var guardScript string

func enableEscapes(*os.File) bool { return true }

// foreground reports whether this process is the terminal's foreground job, which matters because a background
// job that uses the terminal is stopped. It fails once the terminal is gone.
func foreground(f *os.File) (bool, error) {
	group, err := unix.IoctlGetInt(int(f.Fd()), unix.TIOCGPGRP)
	own, _ := unix.Getpgid(0)
	return err == nil && group == own, err
}

// awaitForeground is called after a failed read. If the read failed because the job is in the background, it
// waits until the job is in the foreground again. It reports whether reading can go on.
func awaitForeground(f *os.File, readErr error) bool {
	for errors.Is(readErr, unix.EIO) {
		time.Sleep(foregroundPoll)
		if ours, err := foreground(f); ours || err != nil {
			_ = unix.Kill(os.Getpid(), unix.SIGCONT) // to set the mode again; fg sends none to a running job
			return ours
		}
	}
	return false
}

// startGuard starts a process that restores the terminal's mode if watchd dies of a panic or SIGKILL.
func startGuard(terminal *os.File) (dismiss func()) {
	r, w, err := os.Pipe()
	if err != nil {
		return func() {}
	}
	defer r.Close()
	guard := exec.Command("/bin/sh", "-c", guardScript, "watchd-guard")
	guard.Dir, guard.Stdin, guard.ExtraFiles, guard.SysProcAttr = "/", terminal, []*os.File{r}, &syscall.SysProcAttr{Setsid: true}
	_ = guard.Start() // if there is no shell, an orderly exit still restores the mode
	return func() {
		_, _ = w.WriteString("\n")
		_ = w.Close()
		_ = guard.Wait()
	}
}

func readByKey(f *os.File) (restore func(), err error) {
	fd := int(f.Fd())
	inForeground := func() bool { ours, _ := foreground(f); return ours }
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
	dismissGuard := startGuard(f)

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
		dismissGuard()
	}, nil
}
