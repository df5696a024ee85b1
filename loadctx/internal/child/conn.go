// Package child runs a context's modules in a second copy of this executable,
// and carries the requests of package wire through its standard streams.
package child

import (
	"context"
	"encoding/gob"
	"errors"
	"io"
	"sync"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// errClosed is the result of requests that the other side will never answer.
var errClosed = errors.New("the connection is closed")

// A message is a request, its cancellation, or its answer.
type message struct {
	ID      uint64
	Request *wire.Request
	Cancel  bool
	Result  wire.Datum
	Err     *wire.Error
}

// A conn is a [wire.Peer] at the other end of a pair of pipes.
type conn struct {
	in     *gob.Decoder
	closed chan struct{}

	sending sync.Mutex
	out     *gob.Encoder

	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]chan message
	serving map[uint64]context.CancelFunc
}

func newConn(in io.Reader, out io.Writer) *conn {
	return &conn{
		in: gob.NewDecoder(in), out: gob.NewEncoder(out), closed: make(chan struct{}),
		waiting: map[uint64]chan message{}, serving: map[uint64]context.CancelFunc{},
	}
}

func (c *conn) send(m any) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	if c.out.Encode(m) != nil {
		return errClosed
	}
	return nil
}

// Do sends a request and waits for its answer. A Release has no answer, so Do does not wait for one.
func (c *conn) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	if req.Op == wire.Release {
		return wire.Datum{}, c.send(message{Request: &req})
	}
	answer := make(chan message, 1)
	c.mu.Lock()
	c.lastID++
	id := c.lastID
	c.waiting[id] = answer
	c.mu.Unlock()

	err := c.send(message{ID: id, Request: &req})
	if err == nil {
		select {
		case m := <-answer:
			return m.Result, m.Err.Unpack()
		case <-c.closed:
			err = errClosed
		case <-ctx.Done():
			err = context.Cause(ctx)
			_ = c.send(message{ID: id, Cancel: true})
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.waiting, id)
	return wire.Datum{}, err
}

// serve answers the other side's requests until it goes away.
func (c *conn) serve(local wire.Peer) {
	var handlers sync.WaitGroup
	defer handlers.Wait()
	ctx, cancelAll := context.WithCancel(context.Background())
	defer cancelAll()
	defer close(c.closed)
	for {
		var m message
		if c.in.Decode(&m) != nil {
			return
		}
		c.mu.Lock()
		switch {
		case m.Request != nil && m.ID == 0:
			handlers.Go(func() { _, _ = local.Do(ctx, *m.Request) })
		case m.Request != nil:
			ctx, cancel := context.WithCancel(ctx)
			c.serving[m.ID] = cancel
			handlers.Go(func() { c.answer(ctx, local, m) })
		case m.Cancel:
			if cancel := c.serving[m.ID]; cancel != nil {
				cancel()
			}
		case c.waiting[m.ID] != nil:
			c.waiting[m.ID] <- m
			delete(c.waiting, m.ID)
		}
		c.mu.Unlock()
	}
}

func (c *conn) answer(ctx context.Context, local wire.Peer, m message) {
	result, err := local.Do(ctx, *m.Request)
	c.mu.Lock()
	c.serving[m.ID]()
	delete(c.serving, m.ID)
	c.mu.Unlock()
	_ = c.send(message{ID: m.ID, Result: result, Err: wire.Pack(err)})
}
