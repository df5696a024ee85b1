// Package child runs a context in another process, and carries the requests of package wire to it. The
// process is a Go plugin, or a second copy of this executable that runs scripts.
package child

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
)

// exitTimeout is how long a child that has closed its pipe has to end, so that an error can say how it did.
const exitTimeout = time.Second

var errNoFailure = errors.New("it has exited, or closed its connection")

// Options are what every child is started with.
type Options struct {
	Tracker *unload.Tracker
	Name    string
	Life    unload.Options
	// Host answers the child's requests.
	Host           wire.Peer
	Stdout, Stderr io.Writer
}

// A Child is the host's handle on a child process.
type Child struct {
	Process *process.Context
	pipes   *wire.Pipes
	conn    *wire.Conn
	trace   *trace
}

// StartPlugin runs a Go plugin with no other variables than env, and waits until it serves or ctx ends.
func StartPlugin(ctx context.Context, executable string, env []string, opts Options) (*Child, error) {
	cmd := exec.Command(executable)
	cmd.Env = env
	return start(ctx, cmd, opts, nil)
}

// start runs a command, and sends it the settings, if there are any.
func start(ctx context.Context, cmd *exec.Cmd, opts Options, settings any) (*Child, error) {
	pipes, err := wire.NewPipes(cmd)
	if err != nil {
		return nil, err
	}
	c := &Child{pipes: pipes, trace: &trace{}}
	cmd.Stdout, cmd.Stderr = c.trace.streams(opts.Stdout, opts.Stderr)
	c.Process, err = process.Start(opts.Tracker, opts.Name, cmd, process.Options{Options: unload.Options{Loading: true, Permanent: opts.Life.Permanent}})
	pipes.Started()
	if err != nil {
		pipes.Close()
		return nil, err
	}
	if err = c.accept(ctx); err == nil && settings != nil {
		err = c.conn.Send(settings)
	}
	if err == nil {
		err = c.serve(opts.Host)
	}
	if err == nil && !opts.Life.Loading {
		err = c.Process.Activate()
	}
	if err != nil {
		pipes.Close()
		_ = c.Process.UnloadWithin(0)
		return nil, fmt.Errorf("start %s: %w", opts.Name, err)
	}
	return c, nil
}

func (c *Child) accept(ctx context.Context) (err error) {
	defer context.AfterFunc(ctx, c.pipes.Close)()
	context.AfterFunc(c.Process.Context(), c.pipes.Close) // a forced unload also ends a write that the child does not take
	if c.conn, err = c.pipes.Accept(); ctx.Err() != nil {
		return context.Cause(ctx)
	} else if errors.Is(err, wire.ErrNoGreeting) {
		return fmt.Errorf("%w: %w", err, c.Ended(ctx))
	}
	return err
}

// serve answers the child's requests until its context is released.
func (c *Child) serve(host wire.Peer) error {
	var serving sync.WaitGroup
	serving.Go(func() { c.conn.Serve(host) })
	serving.Go(func() {
		select {
		case <-c.conn.Closed():
		case <-c.Process.Exited(): // a process that it has started may still have the pipe
			c.pipes.Close()
		}
	})
	return c.Process.OnFinalRevoke("the end of main", func(ctx context.Context) error {
		_ = c.pipes.To.Close() // it asks the child to end
		select {
		case <-c.conn.Closed():
		case <-ctx.Done():
		}
		c.pipes.Close()
		serving.Wait()
		return nil
	})
}

// Do carries out a request in the child. If that has died, the error says how.
func (c *Child) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	d, err := c.conn.Do(ctx, req)
	switch {
	case !errors.Is(err, wire.ErrClosed) || req.Op == wire.Release:
		return d, err
	case req.Op == wire.Unloading || req.Op == wire.Dispose:
		return d, nil // its hooks have ended with it
	}
	return d, c.Ended(ctx)
}

// Disconnected is closed when the child answers no more requests.
func (c *Child) Disconnected() <-chan struct{} { return c.conn.Closed() }

// Ended describes the end of a child that has closed its pipe, with its stack or its last output.
func (c *Child) Ended(ctx context.Context) error {
	select {
	case <-c.Process.Exited():
	case <-time.After(exitTimeout):
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	return fmt.Errorf("child process %d ended: %w%s", c.Process.PID(), cmp.Or(c.Process.Err(), errNoFailure), c.trace)
}
