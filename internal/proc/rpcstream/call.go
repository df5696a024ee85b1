package rpcstream

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"
)

// grace is how long a stream may go on once its server is being replaced. A short one finishes in that time.
const grace = time.Second

const replacedMessage = "watchd: the app has been reloaded"

// A Call is one that is being passed to a server.
type Call struct {
	protocol protocol
	request  *http.Request
	cancel   context.CancelFunc // ends the request to the server
	watching sync.WaitGroup

	mu             sync.Mutex
	up, down       messages
	requestIsWhole bool
	ending         bool
}

// Watch returns the request to pass on in place of r. Once replaced is closed, the call is ended if it is a
// stream. A unary call goes on. If r is not a call, or replaced is nil, Watch returns r and nil.
func Watch(r *http.Request, replaced <-chan struct{}) (*http.Request, *Call) {
	p := protocolOf(r.Header)
	if p == none || replaced == nil {
		return r, nil
	}
	ctx, cancel := context.WithCancel(r.Context())
	c := &Call{protocol: p, request: r.WithContext(ctx), cancel: cancel, requestIsWhole: r.ContentLength == 0}
	c.request.Body = &requestBody{r.Body, c}
	c.watching.Go(func() {
		select {
		case <-replaced:
			c.endOnceStreaming(ctx)
		case <-ctx.Done():
		}
	})
	return c.request, c
}

// Stop frees the call, once it has been answered.
func (c *Call) Stop() {
	c.cancel()
	c.watching.Wait()
}

// abort ends the request to the server. While the transport of HTTP/2 waits for more of the body, it does not look at the context.
func (c *Call) abort() {
	c.cancel()
	if c.request.ProtoMajor == 2 {
		_ = c.request.Body.Close()
	}
}

// endOnceStreaming ends the call when it has looked like a stream for the whole time of grace.
func (c *Call) endOnceStreaming(ctx context.Context) {
	ticks := time.NewTicker(grace)
	defer ticks.Stop()
	for wasStream := false; ; {
		c.mu.Lock()
		isStream := c.isStream()
		c.ending = c.ending || wasStream && isStream && !c.down.sawEnd
		if c.ending && c.down.between() {
			c.abort()
		}
		c.mu.Unlock()
		select {
		case <-ticks.C:
			wasStream = isStream
		case <-ctx.Done():
			return
		}
	}
}

// isStream goes by what has been sent, since gRPC does not say what kind a call is. A unary client sends one
// message and ends its request, and the status follows the server's one message at once.
func (c *Call) isStream() bool {
	return c.protocol == connect || c.down.complete > 0 || c.up.complete > 1 || !c.requestIsWhole && c.up.between()
}

// AnswerIfEnded writes the status and reports true if the call was ended before the server had begun its answer.
func (c *Call) AnswerIfEnded(w http.ResponseWriter) bool {
	c.mu.Lock()
	ended := c.ending
	c.mu.Unlock()
	return ended && WriteUnavailable(w, c.request, replacedMessage)
}

// Follow replaces the response's body by one that has the status in place of a sudden end.
func (c *Call) Follow(res *http.Response) {
	if protocolOf(res.Header) == c.protocol && res.ContentLength < 0 && res.Header.Get("Content-Encoding") == "" {
		res.Body = &responseBody{ReadCloser: res.Body, call: c, response: res}
	}
}

type requestBody struct {
	io.ReadCloser
	call *Call
}

func (b *requestBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.call.mu.Lock()
	defer b.call.mu.Unlock()
	b.call.up.advance(p[:n], false)
	b.call.requestIsWhole = b.call.requestIsWhole || errors.Is(err, io.EOF)
	return n, err
}

type responseBody struct {
	io.ReadCloser
	call     *Call
	response *http.Response
	cut      bool
	last     []byte // what is left of the status, once it is cut
}

func (b *responseBody) Read(p []byte) (int, error) {
	if b.cut {
		n := copy(p, b.last)
		b.last = b.last[n:]
		if len(b.last) == 0 {
			return n, io.EOF
		}
		return n, nil
	}
	n, err := b.ReadCloser.Read(p)
	c := b.call
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.down.advance(p[:n], c.ending)
	switch {
	case errors.Is(err, io.EOF) && taken == n, !c.down.between(), c.down.sawEnd:
	case c.ending:
		b.cutOff(replacedMessage)
		return taken, nil
	case err != nil:
		b.cutOff("watchd: the app did not finish its answer: " + err.Error())
		return taken, nil
	}
	return taken, err
}

func (b *responseBody) cutOff(message string) {
	b.call.abort()
	b.cut, b.last = true, b.call.protocol.lastMessage(message)
	if b.call.protocol == grpc {
		b.response.Trailer = http.Header{}
		setStatus(b.response.Trailer, message)
	}
}
