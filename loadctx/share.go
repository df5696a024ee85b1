package loadctx

import (
	"context"
	"fmt"
	"runtime"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// share describes another context's module as a host module. Its calls need no
// token: the dependency holds that context for as long as this one can call.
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

// relay asks the primary, and turns a function or promise there into one here.
func (c *core) relay(ctx context.Context, primary *core, req wire.Request) (wire.Datum, error) {
	req.Mode = wire.Share
	d, err := primary.ask(ctx, req)
	if err != nil || d.Ref == 0 {
		return d, err
	}
	remote := &struct{ wire.Datum }{d}
	runtime.AddCleanup(remote, primary.release, d.Ref)
	if d.Kind == wire.Promise {
		return wire.Datum{Kind: wire.Promise, Ref: c.offer(func(ctx context.Context, _ []wire.Datum) (wire.Datum, error) {
			defer runtime.KeepAlive(remote)
			return primary.ask(ctx, wire.Request{Op: wire.Get, Target: remote.Ref})
		})}, nil
	}
	return wire.Datum{Kind: wire.Func, Ref: c.offer(func(ctx context.Context, args []wire.Datum) (wire.Datum, error) {
		defer runtime.KeepAlive(remote)
		return c.relay(ctx, primary, wire.Request{Op: wire.Call, Target: remote.Ref, Args: args})
	})}, nil
}
