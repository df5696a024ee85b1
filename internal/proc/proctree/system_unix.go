//go:build unix

package proctree

import (
	"crypto/rand"
	_ "embed"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
)

//go:embed guard.sh
var guardScript string

// On Unix a tree is a session. A mark in the environment identifies the processes that leave the session, and
// a guard process kills them all if this process dies first.
type system struct {
	leader  int
	mark    string
	born    uint64
	guard   *exec.Cmd
	toGuard io.WriteCloser
}

// Shell returns the command for a line that the user wrote.
func Shell(line string) *exec.Cmd { return exec.Command("/bin/sh", "-c", line) }

func start(cmd *exec.Cmd) (*system, error) {
	// The unique part is in the variable's name, so that a tree inside another carries both marks.
	s := &system{mark: "WATCHD_TREE_" + rand.Text()[:12] + "=1"}
	s.guard = exec.Command("/bin/sh", "-c", guardScript, "watchd-guard", "/proc")
	s.guard.Dir, s.guard.Env = "/", []string{"PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	s.guard.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	var err error
	s.toGuard, err = s.guard.StdinPipe()
	if err == nil {
		err = s.guard.Start()
	}
	if err != nil {
		s.guard = nil // there is no shell, as in some containers; an orderly stop still ends the tree
	} else {
		_, _ = fmt.Fprintln(s.toGuard, s.mark) // not as an argument, or the guard would find itself
	}

	cmd.Env = append(cmd.Environ(), s.mark)
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setsid = true
	if err := cmd.Start(); err != nil {
		s.release()
		return nil, err
	}
	s.leader = cmd.Process.Pid
	s.born = birth(s.leader)
	if s.guard != nil {
		_, _ = fmt.Fprintln(s.toGuard, s.leader)
	}
	return s, nil
}

func (s *system) signal(signal os.Signal) {
	number, ok := signal.(syscall.Signal)
	if !ok {
		number = syscall.SIGTERM
	}
	strays := s.strays() // listed before the signal, since some are recognised only through their parents
	_ = syscall.Kill(-s.leader, number)
	for _, pid := range strays {
		_ = syscall.Kill(pid, number)
	}
}

func (s *system) release() {
	if s.guard != nil {
		_, _ = io.WriteString(s.toGuard, "\n\n")
		_ = s.guard.Wait()
	}
}
