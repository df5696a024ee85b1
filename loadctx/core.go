package loadctx

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
	"github.com/watchd-dev/watchd/unload"
)

// A core is the host's side of a context. The runtime refers to it, so it must not refer to
// the [Context]: a forgotten context is unloaded only when its Context becomes unreachable.
type core struct {
	host   *Host
	name   string
	life   *unload.Lifetime
	pid    int
	script wire.Peer
	local  *inproc.Runtime // nil for a child
	isGo   bool            // it is a Go plugin, and runs no scripts

	mu        sync.Mutex
	opts      Options
	functions map[wire.Ref]hostFunction
	lastRef   wire.Ref
	inFlight  map[*unload.Token]struct{}
	externals map[string]map[string]wire.Datum

	blockers      []*blocker
	loopGoroutine string
}

func newCore(h *Host, name string, opts Options) *core {
	opts.Modules, opts.Shared = maps.Clone(opts.Modules), maps.Clone(opts.Shared)
	return &core{
		host: h, name: name, opts: opts, functions: map[wire.Ref]hostFunction{},
		inFlight: map[*unload.Token]struct{}{}, externals: map[string]map[string]wire.Datum{},
	}
}

func (c *core) options() Options {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.opts
}

// forget drops the options and host functions of a released context, so that they can be
// collected even if the host keeps the Context.
func (c *core) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.opts = Options{OnError: c.opts.OnError}
	clear(c.functions)
	clear(c.externals)
}

// trackInFlight records a token as work in flight. The function that it returns removes the
// record and revokes the token.
func (c *core) trackInFlight(token *unload.Token) (done func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inFlight[token] = struct{}{}
	return func() {
		c.mu.Lock()
		delete(c.inFlight, token)
		c.mu.Unlock()
		_ = token.Revoke() // a deadline may have ended it
	}
}

// hold takes a token on behalf of the script. During unloading it forks the token of some work
// in flight, and fails if there is none.
func (c *core) hold(kind, detail string) (*unload.Token, error) {
	token, err := c.life.Acquire(kind, detail)
	if err == nil {
		return token, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for parent := range c.inFlight {
		if token, forkErr := parent.Fork(kind, detail); forkErr == nil {
			return token, nil
		}
	}
	return nil, err
}

// ask sends a request to the runtime, and waits until it is answered, ctx ends or the context
// is released.
func (c *core) ask(ctx context.Context, req wire.Request) (wire.Datum, error) {
	if err := c.checkDeadlock(req.Target); err != nil {
		return wire.Datum{}, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	life := c.life.Context()
	defer context.AfterFunc(life, func() { cancel(context.Cause(life)) })()
	d, err := c.script.Do(ctx, req)
	if err != nil && life.Err() != nil {
		err = context.Cause(life)
	} else if errors.Is(err, eventloop.ErrStopped) {
		err = unload.ErrReleased
	}
	return d, publicError(err)
}

func (c *core) release(ref wire.Ref) {
	_, _ = c.script.Do(context.Background(), wire.Request{Op: wire.Release, Target: ref})
}

func (c *core) report(err error) {
	if onError := c.options().OnError; onError != nil {
		onError(err)
	} else {
		c.host.onError(fmt.Errorf("%s: %w", c.name, err))
	}
}

// Do handles a request from the runtime. It implements [wire.Peer].
func (c *core) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	c.mu.Lock()
	fn, out := c.functions[req.Target], c.opts.Stderr
	if req.Name == "stdout" {
		out = c.opts.Stdout
	}
	if req.Op == wire.Release {
		delete(c.functions, req.Target)
	}
	c.mu.Unlock()

	switch {
	case req.Op == wire.Call && fn == nil:
		return wire.Datum{}, unload.ErrReleased
	case req.Op == wire.Call:
		return fn(ctx, req.Args)
	case req.Op == wire.Report:
		c.report(publicError(req.Err))
	case req.Op == wire.Print && out != nil:
		_, _ = out.Write(req.Args[0].Data)
	}
	return wire.Datum{}, nil
}
