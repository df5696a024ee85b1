// Package process runs a program as a context, with the states, tokens, events and holders of
// package unload. The end of its processes is observed, not assumed.
//
// After its last token the program gets SIGTERM, and SIGKILL at the deadline of
// [unload.Lifetime.UnloadWithin]. It counts as collected when every process that it
// started has ended too. They also end if this process is killed.
package process

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"syscall"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/unload"
)

// Options configure a [Context].
type Options struct {
	unload.Options
	// Signal asks the program to stop. The default is SIGTERM; on Windows, Ctrl-Break is sent.
	Signal os.Signal
}

// A Context is a running program and all that it starts.
type Context struct {
	*unload.Lifetime
	tree *proctree.Tree
}

// Start starts cmd, and takes it over: do not call its Wait. A program that exits
// by itself still has to be unloaded.
func Start(tracker *unload.Tracker, name string, cmd *exec.Cmd, opts Options) (*Context, error) {
	if opts.Signal == nil {
		opts.Signal = syscall.SIGTERM
	}
	tree, err := proctree.Start(cmd)
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	life, err := tracker.New(name, opts.Options)
	if err == nil {
		life.ObserveFunc(fmt.Sprint("to process ", tree.PID()), func() bool {
			select {
			case <-tree.Gone():
				return true
			default:
				return false
			}
		})
		err = life.OnFinalRevoke(fmt.Sprintf("exit of process %d", tree.PID()), func(ctx context.Context) error {
			tree.Stop(ctx, opts.Signal)
			return nil
		})
	}
	if err != nil {
		tree.Kill()
		return nil, err
	}
	return &Context{life, tree}, nil
}

// PID returns the ID of the first process.
func (c *Context) PID() int { return c.tree.PID() }

// Exited is closed when the first process has failed, or when all have ended.
func (c *Context) Exited() <-chan struct{} { return c.tree.Exited() }

// Err is how the first process ended, as from [exec.Cmd.Wait], or nil before Exited.
func (c *Context) Err() error {
	select {
	case <-c.Exited():
		return c.tree.Err()
	default:
		return nil
	}
}

// Listeners lists the TCP addresses on which the processes accept connections.
func (c *Context) Listeners() []netip.AddrPort { return c.tree.Listeners() }

// HoldsLock reports whether a process holds an exclusive file lock, which a second copy of the
// program could not get. On macOS it opens each of their files for a moment, which ends
// any fcntl(2) lock that the caller has on the same file.
func (c *Context) HoldsLock() bool { return c.tree.HoldsLock() }
