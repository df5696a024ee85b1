package wire

import (
	"context"
	"encoding/gob"
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

// ErrClosed is the result of requests that the other side will never answer.
var ErrClosed = errors.New("the connection is closed")

// keptErrors is how many of the errors that a call has caused keep their identity.
const keptErrors = 100

// A message is a request, its cancellation, or its answer.
type message struct {
	ID      uint64
	Request *Request
	// During is the number of the receiver's request, on behalf of which this one is made.
	During uint64
	Cancel bool
	Result Datum
	Err    *Error
}

// A Conn is a [Peer] at the other end of a pair of pipes.
type Conn struct {
	in     *gob.Decoder
	closed chan struct{}

	sending sync.Mutex
	out     *gob.Encoder
	// unanswered counts the requests since the other side last sent anything. While it is low, the pipe has room.
	unanswered atomic.Int64

	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]*pending
	serving map[uint64]context.CancelFunc
}

// A pending is a request that has no answer yet.
type pending struct {
	ctx    context.Context
	answer chan message
	caused []failure // of the requests that the other side has made on its behalf
}

type failure struct {
	request uint64
	err     error
}

// servingKey finds, in a context, the number of the request that a connection is serving.
type servingKey struct{ conn *Conn }

// NewConn returns a connection, which gets no answers until [Conn.Serve] is called.
func NewConn(in io.Reader, out io.Writer) *Conn {
	return &Conn{
		in: gob.NewDecoder(in), out: gob.NewEncoder(out), closed: make(chan struct{}),
		waiting: map[uint64]*pending{}, serving: map[uint64]context.CancelFunc{},
	}
}

// Send writes one value. Before any request, the other side can take it with [Conn.Receive].
func (c *Conn) Send(value any) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	if c.out.Encode(value) != nil {
		return ErrClosed
	}
	return nil
}

// Receive reads one value, before [Conn.Serve] is called.
func (c *Conn) Receive(value any) error { return c.in.Decode(value) }

// Do sends a request and waits for its answer. A Release has no answer, so Do does not wait for one.
func (c *Conn) Do(ctx context.Context, req Request) (Datum, error) {
	if req.Op == Release {
		return Datum{}, c.Send(&message{Request: &req})
	}
	p := &pending{ctx: ctx, answer: make(chan message, 1)}
	c.mu.Lock()
	c.lastID++
	id := c.lastID
	c.waiting[id] = p
	c.mu.Unlock()

	during, _ := ctx.Value(servingKey{c}).(uint64)
	sent := c.post(&message{ID: id, Request: &req, During: during})
	var err error
	for err == nil {
		select {
		case m := <-p.answer:
			return c.result(m)
		case err = <-sent:
			sent = nil
		case <-c.closed:
			if err = ErrClosed; len(p.answer) > 0 {
				return c.result(<-p.answer)
			}
		case <-ctx.Done():
			err = context.Cause(ctx)
			go c.cancel(id, sent)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.waiting, id)
	return Datum{}, err
}

// post sends a request, and gives the outcome on a channel. A write that may have to wait for the other side to
// read gets a goroutine, so that the caller can give up. That ends when the pipe is closed, if not before.
func (c *Conn) post(m *message) <-chan error {
	const small, few = 512, 4 // together, less than the smallest pipe holds
	size, sent := 0, make(chan error, 1)
	for _, arg := range m.Request.Args {
		size += len(arg.Data) + len(arg.Text)
	}
	if size > small || m.Request.Op == Load {
		c.unanswered.Add(few)
	}
	if c.unanswered.Add(1) > few {
		go func() { sent <- c.Send(m) }()
	} else {
		sent <- c.Send(m)
	}
	return sent
}

// cancel follows a request, once that has been sent.
func (c *Conn) cancel(id uint64, sent <-chan error) {
	if sent == nil || <-sent == nil {
		_ = c.Send(&message{ID: id, Cancel: true})
	}
}

func (c *Conn) result(answer message) (Datum, error) {
	if answer.Err != nil {
		return Datum{}, &answerError{answer.Err, c, answer.ID}
	}
	return answer.Result, nil
}

// Closed is closed when the other side has gone away.
func (c *Conn) Closed() <-chan struct{} { return c.closed }

// Serve answers the other side's requests until it goes away, and waits for those that are being answered.
func (c *Conn) Serve(local Peer) {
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
		c.unanswered.Store(0)
		c.mu.Lock()
		switch {
		case m.Request != nil && m.ID == 0:
			handlers.Go(func() { _, _ = local.Do(ctx, *m.Request) })
		case m.Request != nil:
			ctx, cancel := context.WithCancel(context.WithValue(ctx, servingKey{c}, m.ID))
			c.serving[m.ID] = cancel
			if p := c.waiting[m.During]; p != nil {
				ctx = WithValues(ctx, p.ctx)
			}
			handlers.Go(func() { c.answer(ctx, local, &m) })
		case m.Cancel:
			if cancel := c.serving[m.ID]; cancel != nil {
				cancel()
			}
		case c.waiting[m.ID] != nil:
			c.waiting[m.ID].finish(m)
			delete(c.waiting, m.ID)
		}
		c.mu.Unlock()
	}
}

func (p *pending) finish(answer message) {
	for _, f := range p.caused {
		if answer.Err != nil && answer.Err.Wraps == f.request {
			answer.Err.wrapped = f.err
		}
	}
	p.answer <- answer
}

func (c *Conn) answer(ctx context.Context, local Peer, m *message) {
	result, err := local.Do(ctx, *m.Request)
	c.mu.Lock()
	c.serving[m.ID]()
	delete(c.serving, m.ID)
	if p := c.waiting[m.During]; p != nil && err != nil {
		p.caused = append(p.caused[max(len(p.caused)+1-keptErrors, 0):], failure{m.ID, err})
	}
	c.mu.Unlock()
	_ = c.Send(&message{ID: m.ID, Result: result, Err: c.pack(err)})
}

func (c *Conn) pack(err error) *Error {
	if err == nil {
		return nil
	}
	packed := &Error{Text: err.Error()}
	if e, ok := errors.AsType[*Error](err); ok {
		packed.Thrown = e.Thrown
	}
	if answer, ok := errors.AsType[*answerError](err); ok && answer.conn == c {
		packed.Wraps = answer.request
	}
	return packed
}
