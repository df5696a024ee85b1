package relay

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
)

// maxReplay is how much of a request's body is kept, in case it has to be sent again.
const maxReplay = 1 << 20

var errBodyGone = errors.New("the start of the request's body is no longer at hand")

// A replay is a request's body that several attempts can read, each from its start. A nil one is no body.
type replay struct {
	source        io.ReadCloser
	interruptible bool                   // closing the source ends a read, and does not wait for it, as with HTTP/2
	latest        atomic.Pointer[cursor] // no other may go on reading
	recording     atomic.Bool

	mu       sync.Mutex // it is held while the source is read
	position int        // how much has been read from the source
	kept     []byte     // all of that, unless recording has stopped
	err      error      // what has ended the source
}

type cursor struct {
	*replay
	offset int
	closed atomic.Bool
}

func newReplay(req *http.Request) *replay {
	if req.Body == nil {
		return nil
	}
	r := &replay{source: req.Body, interruptible: req.ProtoMajor == 2}
	r.recording.Store(true)
	return r
}

func (r *replay) canRewind() bool { return r == nil || r.recording.Load() }

// finish says that there will be no further attempt.
func (r *replay) finish() {
	if r == nil {
		return
	}
	r.recording.Store(false)
	if last := r.latest.Load(); last != nil && last.closed.Load() {
		_ = last.Close()
	}
}

func (r *replay) fromStart() io.ReadCloser {
	if r == nil {
		return nil
	}
	c := &cursor{replay: r}
	r.latest.Store(c)
	return c
}

// again is for [http.Request.GetBody].
func (r *replay) again() (io.ReadCloser, error) {
	if !r.canRewind() {
		return nil, errBodyGone
	}
	return r.fromStart(), nil
}

func (c *cursor) Read(p []byte) (n int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.latest.Load() != c:
		return 0, errBodyGone
	case c.offset < len(c.kept):
		n = copy(p, c.kept[c.offset:])
	case c.offset < c.position:
		return 0, errBodyGone
	case c.err != nil:
		return 0, c.err
	default:
		n, c.err = c.source.Read(p)
		// What an abandoned attempt has read is kept in any case, since the next is waiting for it.
		if len(c.kept) == c.position && (c.recording.Load() || c.latest.Load() != c) {
			c.kept = append(c.kept, p[:n]...)
		}
		if len(c.kept) > maxReplay {
			c.recording.Store(false)
		}
		c.position, err = c.position+n, c.err
	}
	c.offset += n
	return n, err
}

// Close closes the source once there can be no further attempt. That ends a read which is waiting for the client.
func (c *cursor) Close() error {
	c.closed.Store(true)
	if !c.interruptible || c.recording.Load() || c.latest.Load() != c {
		return nil
	}
	return c.source.Close()
}
