package child

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
)

const (
	// roleVariable is the environment variable that tells the executable to run as a child.
	roleVariable = "WATCHD_LOADCTX_CHILD"
	// greeting is what a child prints to show that it has called Serve.
	greeting = "loadctx child\n"
	// startTimeout is how long a child may take to greet.
	startTimeout = 30 * time.Second
)

var errNoServe = errors.New("the program must call loadctx.ServeChild first thing in main")

// Settings are what a child needs to start its runtime.
type Settings struct {
	Env   map[string]string
	Stuck time.Duration
}

// A Child is the host's handle on a child process.
type Child struct {
	Process *process.Context
	conn    *conn
}

// Start runs this executable again, with no arguments and an empty environment.
// What the child itself writes to standard error, such as a panic, goes to stderr.
func Start(tracker *unload.Tracker, name string, life unload.Options, settings Settings, host wire.Peer, stderr io.Writer) (*Child, error) {
	if os.Getenv(roleVariable) != "" { // or each child would start another
		return nil, errNoServe
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	childIn, toChild, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	fromChild, childOut, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, childIn.Close(), toChild.Close())
	}
	closePipes := func() { _, _ = toChild.Close(), fromChild.Close() }

	cmd := exec.Command(self)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = []string{roleVariable + "=1"}, childIn, childOut, stderr
	p, err := process.Start(tracker, name, cmd, process.Options{Options: unload.Options{Loading: true, Permanent: life.Permanent}})
	_, _ = childIn.Close(), childOut.Close()
	if err != nil {
		closePipes()
		return nil, err
	}

	c := &Child{p, newConn(fromChild, toChild)}
	if err = awaitGreeting(fromChild); err == nil {
		err = c.conn.send(settings)
	}
	served := make(chan struct{})
	go func() { defer close(served); c.conn.serve(host) }()
	stop := func(context.Context) error { closePipes(); <-served; return nil }
	if err = cmp.Or(err, p.OnFinalRevoke("host functions", stop)); err == nil && !life.Loading {
		err = p.Activate()
	}
	if err != nil {
		closePipes()
		_ = p.UnloadWithin(0)
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	return c, nil
}

// awaitGreeting reads up to the end of the greeting, skipping whatever the executable's init
// functions print before it.
func awaitGreeting(from *os.File) error {
	_ = from.SetReadDeadline(time.Now().Add(startTimeout))
	defer func() { _ = from.SetReadDeadline(time.Time{}) }()
	var last [len(greeting)]byte
	for string(last[:]) != greeting {
		copy(last[:], last[1:])
		if _, err := io.ReadFull(from, last[len(last)-1:]); err != nil {
			return errNoServe
		}
	}
	return nil
}

// Do carries out a request in the child. If that has died, the error says how.
func (c *Child) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	d, err := c.conn.Do(ctx, req)
	if !errors.Is(err, errClosed) || req.Op == wire.Release {
		return d, err
	}
	select {
	case <-c.Process.Exited():
		if req.Op == wire.Unloading || req.Op == wire.Dispose {
			return d, nil // its hooks have ended with it
		}
		return d, fmt.Errorf("child process %d ended: %w", c.Process.PID(), cmp.Or(c.Process.Err(), err))
	case <-ctx.Done():
		return d, context.Cause(ctx)
	}
}

// Serve reports whether this process is a child. If it is, Serve first answers the host's
// requests until the connection closes.
func Serve() bool {
	if os.Getenv(roleVariable) == "" {
		return false
	}
	out := os.Stdout
	os.Stdout = os.Stderr // a stray print must not get between the messages
	c := newConn(os.Stdin, out)
	var settings Settings
	if _, err := out.WriteString(greeting); err == nil && c.in.Decode(&settings) == nil {
		c.serve(inproc.New(c, inproc.Options{Env: settings.Env, Stuck: settings.Stuck}))
	}
	return true
}
