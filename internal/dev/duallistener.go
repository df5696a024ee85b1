package dev

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
)

// A dualListener yields TLS connections for the clients that begin with a handshake, and plain ones for the rest.
type dualListener struct {
	net.Listener
	config   *atomic.Pointer[tls.Config]
	accepted chan acceptance
	ctx      context.Context // it ends when the listener is closed
	cancel   context.CancelFunc
	working  sync.WaitGroup
}

type acceptance struct {
	conn net.Conn
	err  error
}

func newDualListener(l net.Listener, config *atomic.Pointer[tls.Config]) *dualListener {
	d := &dualListener{Listener: l, config: config, accepted: make(chan acceptance)}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	d.working.Go(func() {
		for d.ctx.Err() == nil {
			conn, err := l.Accept()
			if config := d.config.Load(); err == nil && config != nil {
				d.working.Go(func() { d.sort(conn, config) }) // a silent client must not hold up the others
			} else {
				d.hand(acceptance{conn, err})
			}
		}
	})
	return d
}

func (d *dualListener) sort(conn net.Conn, config *tls.Config) {
	const handshakeRecord = 0x16
	first := make([]byte, 1)
	stop := context.AfterFunc(d.ctx, func() { _ = conn.Close() })
	_, err := conn.Read(first)
	if !stop() || err != nil {
		_ = conn.Close()
		return
	}
	var sorted net.Conn = &peekedConn{conn, first}
	if first[0] == handshakeRecord {
		sorted = tls.Server(sorted, config)
	}
	d.hand(acceptance{conn: sorted})
}

func (d *dualListener) hand(a acceptance) {
	select {
	case d.accepted <- a:
	case <-d.ctx.Done():
		if a.conn != nil {
			_ = a.conn.Close()
		}
	}
}

func (d *dualListener) Accept() (net.Conn, error) {
	select {
	case a := <-d.accepted:
		return a.conn, a.err
	case <-d.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (d *dualListener) Close() error {
	d.cancel()
	defer d.working.Wait()
	return d.Listener.Close()
}

// A peekedConn is a connection whose first byte has been read.
type peekedConn struct {
	net.Conn
	first []byte
}

func (c *peekedConn) Read(p []byte) (int, error) {
	if len(c.first) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.first)
	c.first = c.first[n:]
	return n, nil
}

// CloseWrite lets net/http end a connection without a reset.
func (c *peekedConn) CloseWrite() error { return c.Conn.(*net.TCPConn).CloseWrite() }
