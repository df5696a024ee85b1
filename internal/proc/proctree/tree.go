// Package proctree runs a command together with everything that it starts, and
// makes sure that none of it outlives this process, even if this one is killed.
package proctree

import (
	"context"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"sync"
	"time"
)

// outputTimeout is how long output is waited for once its writers should be gone.
const outputTimeout = 100 * time.Millisecond

// A Tree is a running command and its descendants.
type Tree struct {
	cmd    *exec.Cmd
	system *system
	pipes  []*os.File
	copied chan struct{}
	reaped chan struct{} // closed when the first process has ended
	exited chan struct{}
	gone   chan struct{}
	hurry  chan struct{}
	err    error
}

// Start starts cmd. The tree takes it over: do not call its Wait.
func Start(cmd *exec.Cmd) (*Tree, error) {
	t := &Tree{
		cmd: cmd, copied: make(chan struct{}), reaped: make(chan struct{}), exited: make(chan struct{}), gone: make(chan struct{}),
		hurry: make(chan struct{}, 1),
	}
	// exec's own copying would tie Wait to the last descendant that holds the pipe.
	var copies sync.WaitGroup
	shared := sameWriter(cmd.Stdout, cmd.Stderr)
	for _, stream := range []*io.Writer{&cmd.Stdout, &cmd.Stderr} {
		if _, direct := (*stream).(*os.File); direct || *stream == nil {
			continue
		}
		r, w, done, err := openStream(cmd, *stream)
		if err != nil {
			return nil, err
		}
		defer w.Close()
		to := *stream
		*stream, t.pipes = w, append(t.pipes, r)
		if shared {
			cmd.Stderr = w
		}
		copies.Go(func() {
			defer r.Close()
			defer done()
			_, _ = io.Copy(to, r)
			_, _ = io.Copy(io.Discard, r) // if the writer failed, the command must not block
		})
	}
	var err error
	t.system, err = start(cmd)
	if err != nil {
		return nil, err
	}
	go func() { copies.Wait(); close(t.copied) }()
	go t.wait()
	return t, nil
}

// openStream returns the two ends of a pipe or a terminal for an output, and a function to call when that has ended.
func openStream(cmd *exec.Cmd, to io.Writer) (r, w *os.File, done func(), err error) {
	if terminal, ok := to.(*Terminal); ok {
		return terminal.open(cmd)
	}
	r, w, err = os.Pipe()
	return r, w, func() {}, err
}

func sameWriter(a, b io.Writer) bool {
	defer func() { _ = recover() }() // writers need not be comparable
	return a == b
}

func (t *Tree) wait() {
	t.err = t.cmd.Wait()
	close(t.reaped)
	if t.err != nil {
		t.awaitOutput()
		close(t.exited)
	}
	// Only the first process can be waited for; the others have to be looked for.
	for pause := time.Millisecond; t.system.alive(); pause = min(2*pause, time.Second) {
		select {
		case <-time.After(pause):
		case <-t.hurry:
			pause = time.Millisecond
		}
	}
	t.system.release()
	t.awaitOutput()
	for _, pipe := range t.pipes {
		_ = pipe.SetReadDeadline(time.Now()) // somebody outside the tree holds the other end
	}
	t.awaitOutput()
	if t.err == nil {
		close(t.exited)
	}
	close(t.gone)
}

func (t *Tree) awaitOutput() {
	select {
	case <-t.copied:
	case <-time.After(outputTimeout):
	}
}

// PID returns the ID of the first process.
func (t *Tree) PID() int { return t.cmd.Process.Pid }

// Exited is closed when the first process has failed, or all have ended. A script
// that starts a server in the background and succeeds has not exited.
func (t *Tree) Exited() <-chan struct{} { return t.exited }

// Err is how the first process ended. It is valid once Exited is closed.
func (t *Tree) Err() error { return t.err }

// Gone is closed when every process has ended.
func (t *Tree) Gone() <-chan struct{} { return t.gone }

// Listeners lists the TCP addresses on which the tree accepts connections.
func (t *Tree) Listeners() []netip.AddrPort { return t.system.listeners() }

// HoldsLock reports whether the tree is known to hold an exclusive file lock.
func (t *Tree) HoldsLock() bool { return t.system.holdsLock() }

// Stop sends the signal to every process and waits for them. When ctx ends, it
// kills them, and waits for that.
func (t *Tree) Stop(ctx context.Context, signal os.Signal) {
	if ctx.Err() == nil {
		t.signal(signal)
	}
	select {
	case <-t.gone:
	case <-ctx.Done():
		t.Kill()
	}
}

// Kill ends every process at once, and waits for that.
func (t *Tree) Kill() {
	for {
		t.signal(os.Kill)
		select {
		case <-t.gone:
			return
		case <-time.After(50 * time.Millisecond): // one may have forked meanwhile
		}
	}
}

func (t *Tree) signal(s os.Signal) {
	select {
	case <-t.gone: // its process IDs may have been reused by now
		return
	default:
	}
	t.system.signal(s)
	select {
	case t.hurry <- struct{}{}:
	default:
	}
}

// Run runs cmd to its end, or kills it when ctx ends. Nothing that it started is left.
func Run(ctx context.Context, cmd *exec.Cmd) error {
	t, err := Start(cmd)
	if err != nil {
		return err
	}
	defer t.Kill()
	return t.WaitFirst(ctx)
}

// IsAlive reports whether any process is left.
func (t *Tree) IsAlive() bool {
	select {
	case <-t.gone:
		return false
	default:
		return t.system.alive()
	}
}

// EndsWithin waits up to a time for every process to end, and reports whether they have.
func (t *Tree) EndsWithin(limit time.Duration) bool {
	select {
	case <-t.gone:
		return true
	case <-time.After(limit):
		return !t.IsAlive()
	}
}

// WaitFirst returns how the first process has ended, or the error of ctx. Others may still run.
func (t *Tree) WaitFirst(ctx context.Context) error {
	select {
	case <-t.reaped:
		return t.err
	case <-ctx.Done():
		return ctx.Err()
	}
}
