// Package relay is a reverse proxy that an app cannot tell from its real client.
package relay

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"time"
)

// Options configure a [Relay].
type Options struct {
	// Dial connects to the server.
	Dial func(context.Context) (net.Conn, error)
	// Target, if set, is used in place of Dial, and its path is put before each request's.
	Target *url.URL
	// EndStreams, when closed, ends websockets and event streams cleanly.
	EndStreams <-chan struct{}
	// OnError answers a request that the server failed to answer. The default is a plain 502.
	OnError func(http.ResponseWriter, *http.Request, error)
}

// A Relay passes requests to one server.
type Relay struct {
	opts      Options
	proxy     httputil.ReverseProxy
	transport *http.Transport
	buffers   sync.Pool
}

// attempts is the context key for the number of times that a request has been sent.
type attempts struct{}

var errNoAnswer = errors.New("the connection was closed with no answer")

// New returns a relay. Close it when done.
func New(opts Options) *Relay {
	r := &Relay{opts: opts, buffers: sync.Pool{New: func() any { return new([32 << 10]byte) }}}
	r.transport = &http.Transport{
		DisableCompression: true, MaxIdleConnsPerHost: 256, ExpectContinueTimeout: time.Second,
		// This is shorter than any server's idle timeout, so that no server closes a connection just as a
		// request is sent.
		IdleConnTimeout: 900 * time.Millisecond,
		// net/http sends a GET again if a used connection fails, though the server may
		// have run it. This function is asked before each attempt, and can forbid one.
		Proxy: func(req *http.Request) (*url.URL, error) {
			n := req.Context().Value(attempts{}).(*int)
			*n++
			if *n > 1 {
				return nil, errNoAnswer
			}
			return nil, nil
		},
	}
	if opts.Target == nil {
		r.opts.Target = &url.URL{Scheme: "http", Host: "app"}
		r.transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) { return opts.Dial(ctx) }
	}
	r.proxy = httputil.ReverseProxy{
		Rewrite: r.rewrite, ErrorHandler: r.Fail, Transport: r.transport,
		// A body of unknown length is flushed at once. With a known one, this lets a short answer be one write.
		FlushInterval: time.Millisecond, BufferPool: (*bufferPool)(r), ErrorLog: log.New(io.Discard, "", 0),
	}
	return r
}

func (r *Relay) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	if req.ContentLength != 0 {
		_ = http.NewResponseController(w).EnableFullDuplex() // the answer may begin before the upload ends
		defer req.Body.Close()
	}
	proxy := r.proxy
	proxy.ModifyResponse = func(res *http.Response) error {
		// This keeps net/http from guessing a content type. If it were set earlier, a 1xx answer would clear
		// it.
		w.Header()["Content-Type"] = nil
		r.watchStream(res)
		return nil
	}
	proxy.ServeHTTP(w, req.WithContext(context.WithValue(req.Context(), attempts{}, new(int))))
}

// rewrite points a request at the target, and restores what ReverseProxy takes out of it.
func (r *Relay) rewrite(p *httputil.ProxyRequest) {
	p.Out.URL.RawQuery = p.In.URL.RawQuery
	p.SetURL(r.opts.Target)
	p.Out.Host, p.Out.Trailer = p.In.Host, p.In.Trailer // the same map, since it is filled after the body
	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"} {
		if values, ok := p.In.Header[name]; ok {
			p.Out.Header[name] = values
		}
	}
}

func (r *Relay) watchStream(res *http.Response) {
	conn, upgraded := res.Body.(io.ReadWriteCloser)
	switch {
	case r.opts.EndStreams == nil:
	case upgraded && res.StatusCode == http.StatusSwitchingProtocols:
		res.Body = endSocket(conn, strings.EqualFold(res.Header.Get("Upgrade"), "websocket"), r.opts.EndStreams)
	case res.Request.Method == http.MethodGet && res.ContentLength < 0 && strings.HasPrefix(res.Header.Get("Content-Type"), "text/event-stream"):
		// An event stream that answers a POST is left alone: it ends by itself, and its client would not
		// reconnect.
		res.Body = endEvents(res.Body, r.opts.EndStreams)
	}
}

// Fail answers a request that the server failed to answer.
func (r *Relay) Fail(w http.ResponseWriter, req *http.Request, err error) {
	if errors.Is(err, io.EOF) {
		err = errNoAnswer
	}
	if r.opts.OnError != nil {
		r.opts.OnError(w, req, err)
	} else {
		http.Error(w, err.Error(), http.StatusBadGateway)
	}
}

// Close closes the idle connections. The relay can still be used.
func (r *Relay) Close() { r.transport.CloseIdleConnections() }

type bufferPool Relay

func (p *bufferPool) Get() []byte  { return p.buffers.Get().(*[32 << 10]byte)[:] }
func (p *bufferPool) Put(b []byte) { p.buffers.Put((*[32 << 10]byte)(b)) }
