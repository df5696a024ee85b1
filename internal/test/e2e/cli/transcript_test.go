package cli_test

import (
	"os"
	"os/exec"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

// A transcript is the output of a running program, which a test reads in order.
type transcript struct {
	t       *testing.T
	cmd     *exec.Cmd
	ended   chan struct{}
	written chan struct{}

	mu   sync.Mutex
	text []byte
	seen int
}

// follow starts cmd, and stops it when the test ends. The streams that cmd leaves
// unset go to the transcript.
func follow(t *testing.T, cmd *exec.Cmd) *transcript {
	t.Helper()
	s := &transcript{t: t, cmd: cmd, ended: make(chan struct{}), written: make(chan struct{}, 1)}
	if cmd.Stdout == nil {
		cmd.Stdout, cmd.Stderr = s, s
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { defer close(s.ended); _ = cmd.Wait() }()
	t.Cleanup(func() {
		if cmd.Process.Signal(os.Interrupt) != nil {
			_ = cmd.Process.Kill()
		}
		if s.wait(); t.Failed() {
			t.Logf("the output was:\n%s", s)
		}
	})
	return s
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.text = append(s.text, p...)
	select {
	case s.written <- struct{}{}:
	default:
	}
	return len(p), nil
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.text)
}

// expect waits for a match after the last one, and returns it.
func (s *transcript) expect(pattern string) string {
	s.t.Helper()
	wanted, timeout := regexp.MustCompile(pattern), time.After(watchdtest.Patience)
	for {
		rest := s.String()[s.seen:]
		if at := wanted.FindStringIndex(rest); at != nil {
			s.seen += at[1]
			return rest[at[0]:at[1]]
		}
		select {
		case <-s.written:
		case <-timeout:
			s.t.Fatalf("never saw %q", pattern)
		}
	}
}

// wait returns the exit status.
func (s *transcript) wait() int {
	select {
	case <-s.ended:
	case <-time.After(watchdtest.Patience):
		s.t.Error("it does not end")
		_ = s.cmd.Process.Kill()
		<-s.ended
	}
	return s.cmd.ProcessState.ExitCode()
}
