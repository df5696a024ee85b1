package loadctx

import (
	"context"
	"fmt"
	"runtime"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// share presents another context's module as a host module. Calls to it need no token, because
// this context's dependency holds the other one for as long as calls can be made.
func (c *core) share(ctx context.Context, m *Module) (map[string]wire.Datum, error) {
	members := map[string]wire.Datum{}
	for _, name := range m.exports {
		d, err := c.relay(ctx, m.owner.core, wire.Request{Op: wire.Get, Target: m.ref, Name: name})
		if err != nil {
			return nil, fmt.Errorf("export %s: %w", name, err)
		}
		members[name] = d
	}
	return members, nil
}

// relay sends a request to primary, the context that owns a shared module. If the result is a
// function or a promise, it returns one for this context that forwards to it.
func (c *core) relay(ctx context.Context, primary *core, req wire.Request) (wire.Datum, error) {
	req.Mode = wire.Share
	d, err := primary.ask(ctx, req)
	if err != nil || d.Ref == 0 {
		return d, err
	}
	remote := &struct{ wire.Datum }{d}
	runtime.AddCleanup(remote, primary.release, d.Ref)
	if d.Kind == wire.Promise {
		return wire.Datum{Kind: wire.Promise, Ref: c.registerFunction(func(ctx context.Context, _ []wire.Datum) (wire.Datum, error) {
			defer runtime.KeepAlive(remote)
			return primary.ask(ctx, wire.Request{Op: wire.Get, Target: remote.Ref})
		})}, nil
	}
	return wire.Datum{Kind: wire.Func, Ref: c.registerFunction(func(ctx context.Context, args []wire.Datum) (wire.Datum, error) {
		defer runtime.KeepAlive(remote)
		return c.relay(ctx, primary, wire.Request{Op: wire.Call, Target: remote.Ref, Args: args})
	})}, nil
}
