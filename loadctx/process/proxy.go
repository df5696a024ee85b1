package process

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/relay"
)

// A Proxy passes HTTP requests to a program, unchanged and streamed, each under
// a token. The program never sees one twice. It gets HTTP/2 from a client that speaks it, if
// it can, and TLS if it serves that. Its certificate is not checked.
//
// A websocket, an event stream or a stream of gRPC or Connect would hold the context for ever. Those are
// closed cleanly when unloading begins, so that their clients reconnect.
type Proxy struct {
	context  *Context
	relay    *relay.Relay
	known    chan struct{}
	announce sync.Once // closes known

	mu   sync.Mutex
	addr string
}

// NewProxy returns a proxy whose requests wait until [Proxy.SetAddr] is called.
// It calls onError for a request that the program did not answer; if that is nil,
// the answer is a plain 502.
func (c *Context) NewProxy(onError func(http.ResponseWriter, *http.Request, error)) (*Proxy, error) {
	p := &Proxy{context: c, known: make(chan struct{})}
	p.relay = relay.New(relay.Options{Dial: p.dial, EndStreams: c.Unloading(), OnError: onError})
	// A server that shuts down gracefully may wait for idle connections.
	return p, c.OnFinalRevoke("connections", func(context.Context) error { p.relay.Close(); return nil })
}

// SetAddr says where the program listens, as host:port.
func (p *Proxy) SetAddr(addr string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if addr != "" {
		p.announce.Do(func() { close(p.known) })
	}
	p.addr = addr
	p.relay.Close()
}

// ExpectTLS has the proxy try TLS first. Without it, the proxy notices TLS when its first request
// fails, which the program may log.
func (p *Proxy) ExpectTLS() { p.relay.ExpectTLS() }

// UsesTLS reports whether the proxy takes the program to serve TLS.
func (p *Proxy) UsesTLS() bool { return p.relay.UsesTLS() }

func (p *Proxy) dial(ctx context.Context) (net.Conn, error) {
	p.mu.Lock()
	addr := p.addr
	p.mu.Unlock()
	return new(net.Dialer).DialContext(ctx, "tcp", addr)
}

// ServeHTTP answers 503 once the context is unloading.
func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !p.TryServeHTTP(w, r) {
		http.Error(w, p.context.Name()+" is unloading", http.StatusServiceUnavailable)
	}
}

// TryServeHTTP returns false once the context is unloading or has exited. It has
// then touched neither w nor r, so a newer context can take the request.
func (p *Proxy) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	select {
	case <-p.known:
	default:
		if err := p.awaitAddr(r.Context()); errors.Is(err, errEnded) {
			return false
		} else if err != nil {
			p.relay.Fail(w, r, err)
			return true
		}
	}
	select {
	case <-p.context.Exited():
		return false
	default:
	}
	token, err := p.context.Acquire("request", r.Method+" "+r.URL.EscapedPath())
	if err != nil {
		return false
	}
	defer func() { _ = token.Revoke() }() // a deadline may have ended it
	p.relay.ServeHTTP(w, r)
	return true
}

// listenTimeout is how long a request waits for a program to listen.
const listenTimeout = 30 * time.Second

var errEnded = errors.New("the program has ended")

func (p *Proxy) awaitAddr(ctx context.Context) error {
	select {
	case <-p.known:
		return nil
	case <-p.context.Unloading():
		return errEnded
	case <-p.context.Exited():
		return errEnded
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(listenTimeout):
		return fmt.Errorf("%s has not listened on any port within %v", p.context.Name(), listenTimeout)
	}
}
