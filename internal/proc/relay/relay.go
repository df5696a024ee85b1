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

	"github.com/watchd-dev/watchd/internal/proc/rpcstream"
)

// Options configure a [Relay].
type Options struct {
	// Dial connects to the server. The relay finds out whether that speaks TLS, and accepts any certificate.
	Dial func(context.Context) (net.Conn, error)
	// Target, if set, is used in place of Dial, and its path is put before each request's.
	Target *url.URL
	// Insecure accepts any certificate from Target.
	Insecure bool
	// Host, if set, replaces the client's Host header.
	Host string
	// EndStreams, when closed, ends websockets, event streams and RPC streams cleanly.
	EndStreams <-chan struct{}
	// OnError answers a request that the server failed to answer. The default is a plain 502.
	OnError func(http.ResponseWriter, *http.Request, error)
}

// A Relay passes requests to one server.
type Relay struct {
	opts     Options
	proxy    httputil.ReverseProxy
	upstream *upstream
	buffers  sync.Pool
}

var errNoAnswer = errors.New("the connection was closed with no answer")

// New returns a relay. Close it when done.
func New(opts Options) *Relay {
	r := &Relay{opts: opts, upstream: newUpstream(opts), buffers: sync.Pool{New: func() any { return new([32 << 10]byte) }}}
	r.proxy = httputil.ReverseProxy{
		Rewrite: r.rewrite, ErrorHandler: r.Fail, Transport: r.upstream,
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
	req, call := rpcstream.Watch(req, r.opts.EndStreams)
	if call != nil {
		defer call.Stop()
		proxy.ErrorHandler = func(w http.ResponseWriter, req *http.Request, err error) {
			if !call.AnswerIfEnded(w) {
				r.Fail(w, req, err)
			}
		}
	}
	proxy.ModifyResponse = func(res *http.Response) error {
		// This keeps net/http from guessing a content type. If it were set earlier, a 1xx answer would clear
		// it.
		w.Header()["Content-Type"] = nil
		if res.ContentLength == 0 {
			proxy.FlushInterval = 0 // gRPC needs a status with no message to be one frame, which ends the stream
		}
		if call != nil {
			call.Follow(res)
		} else {
			r.watchStream(res)
		}
		return nil
	}
	proxy.ServeHTTP(w, req)
}

// rewrite points a request at the target, and restores what ReverseProxy takes out of it.
func (r *Relay) rewrite(p *httputil.ProxyRequest) {
	in, out := p.In, p.Out
	out.URL = &url.URL{Host: "app", RawQuery: in.URL.RawQuery, ForceQuery: in.URL.ForceQuery}
	path := pathAsSent(in.URL)
	if target := r.opts.Target; target != nil {
		out.URL.Host = target.Host
		if path != "*" {
			path = strings.TrimSuffix(target.EscapedPath(), "/") + path
		}
		if target.RawQuery != "" {
			out.URL.RawQuery = strings.TrimSuffix(target.RawQuery+"&"+in.URL.RawQuery, "&")
		}
	}
	setPath(out.URL, path)
	out.Host, out.Trailer = in.Host, in.Trailer // the same map, since it is filled after the body
	// Connection no longer names Http2-Settings, so the server declines an upgrade to HTTP/2. That would be a
	// tunnel to one generation.
	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "Proxy-Authorization", "Http2-Settings"} {
		if values, ok := in.Header[name]; ok {
			out.Header[name] = values
		}
	}
	if in.ProtoMajor == 2 && out.Body != nil {
		out.Body = in.Body // ReverseProxy hides its Close, without which a call that the server has ended waits for the client
	}
	if r.opts.Host != "" {
		out.Host = r.opts.Host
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
	} else if !rpcstream.WriteUnavailable(w, req, err.Error()) {
		http.Error(w, err.Error(), http.StatusBadGateway)
	}
}

// RoundTrip sends a request of the caller's own to the server, whatever scheme and host its URL has.
func (r *Relay) RoundTrip(req *http.Request) (*http.Response, error) {
	return r.upstream.RoundTrip(req)
}

// ExpectTLS has the relay try TLS first, which spares a server that speaks it a failed request.
func (r *Relay) ExpectTLS() { r.upstream.usesTLS.Store(true) }

// UsesTLS reports whether the server is taken to speak TLS.
func (r *Relay) UsesTLS() bool { return r.upstream.usesTLS.Load() }

// Close closes the idle connections. The relay can still be used.
func (r *Relay) Close() { r.upstream.closeIdle() }

type bufferPool Relay

func (p *bufferPool) Get() []byte  { return p.buffers.Get().(*[32 << 10]byte)[:] }
func (p *bufferPool) Put(b []byte) { p.buffers.Put((*[32 << 10]byte)(b)) }
