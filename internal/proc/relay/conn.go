package relay

import (
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// resetTimeout is how long after the server's close its reset is waited for.
const resetTimeout = 100 * time.Millisecond

// A conn is a connection to the server that notices what net/http does not report: which protocol the server
// speaks, and whether it has closed the connection before a request reached it.
type conn struct {
	net.Conn
	upstream *upstream
	isPlain  bool        // it has no TLS
	gotFrame atomic.Bool // the server has begun with a frame of HTTP/2

	mu        sync.Mutex
	hasRead   bool
	attempt   *attempt  // nil while it is idle, and with HTTP/2
	idleSince time.Time // zero until it has been idle
	isClosed  bool      // the server has closed it while it was idle
}

func (c *conn) begin(a *attempt) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.attempt = a
}

// end may be called after the next attempt has begun.
func (c *conn) end(a *attempt) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.attempt == a {
		c.attempt = nil
	}
	c.idleSince = time.Now()
}

// wasUnseen reports whether an attempt has failed without the server seeing the request.
func (c *conn) wasUnseen(a *attempt) bool {
	_ = c.Close() // so that nothing more is written
	c.mu.Lock()
	defer c.mu.Unlock()
	return !a.wrote || a.unread
}

func (c *conn) Write(p []byte) (int, error) {
	c.mu.Lock()
	if c.isClosed {
		c.mu.Unlock()
		return 0, net.ErrClosed
	}
	if c.attempt != nil {
		c.attempt.wrote = true
	}
	c.mu.Unlock()
	return c.Conn.Write(p)
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if errors.Is(err, net.ErrClosed) {
		return n, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.hasRead && n > 0 && c.isPlain {
		c.recognise(p[:n])
	}
	c.hasRead = c.hasRead || n > 0
	switch a := c.attempt; {
	case c.idleSince.IsZero() && (a == nil || !a.wrote): // it is new, or carries HTTP/2
		c.isClosed = err != nil
	case a == nil || !a.wrote: // whatever comes now, such as TLS's farewell, is no answer
		c.isClosed = true
		c.upstream.closedIdle(time.Since(c.idleSince))
	case n > 0:
		a.answered = true
	case !a.answered && errors.Is(err, io.EOF):
		// A server that closes a connection which it has read to the end sends no reset. So one that follows
		// shows that some of the request was never read. If that is only a header, the server cannot have acted on it.
		isReset := c.isReset()
		a.unread = isReset && !a.hasBody
		if isReset && !c.idleSince.IsZero() {
			c.upstream.closedIdle(time.Since(c.idleSince))
		}
	}
	return n, err
}

// isReset waits for a reset, which makes even an empty write fail.
func (c *conn) isReset() bool {
	for began, pause := time.Now(), 50*time.Microsecond; time.Since(began) < resetTimeout; pause *= 2 {
		if _, err := c.Conn.Write(nil); err != nil {
			return !errors.Is(err, net.ErrClosed)
		}
		time.Sleep(pause)
	}
	return false
}

// recognise looks at the first bytes that the server has sent.
func (c *conn) recognise(first []byte) {
	const tlsAlert, settingsFrame = 0x15, 0x04
	if first[0] != tlsAlert && !bytes.HasPrefix(first, []byte("HTTP/1.0 400 Bad Request\r\n\r\n")) {
		c.upstream.isPlain.Store(true)
	}
	// A frame begins with three bytes of length, and its type.
	if first[0] == 0 && (len(first) < 4 || first[3] == settingsFrame) {
		c.gotFrame.Store(true)
		c.upstream.speaksHTTP2.Store(true)
	}
}
