package relay

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// How long a connection may be idle and still be used. A server may close one at any time, and a request
// that crosses that close can only sometimes be sent again. So a request with a body never gets
// one that has been idle for long, and the relay steps down once the server has closed one.
const (
	reuseForLong = iota
	reuseBriefly
	reuseNever

	longIdle  = 900 * time.Millisecond
	briefIdle = 10 * time.Millisecond
)

const (
	// maxAttempts bounds how often a request is offered to a server that has not seen it.
	maxAttempts = 6
	// probeTimeout is how long a server has for a TLS handshake that is only a test.
	probeTimeout = 2 * time.Second
)

var (
	errNoHTTP2   = errors.New("the server does not speak HTTP/2")
	errOnlyHTTP2 = errors.New("the server speaks only HTTP/2, as a gRPC server does, and this client spoke HTTP/1")
)

// An upstream sends requests to the server, and learns on the way which protocols that speaks. It sends a
// request again only if it is certain that the server has not seen it.
type upstream struct {
	opts  Options
	http1 [reuseNever + 1]*http.Transport
	http2 *http.Transport

	reuse   atomic.Int32
	usesTLS atomic.Bool
	// What the server's first bytes on a connection have shown.
	isPlain, speaksHTTP2, lacksHTTP2 atomic.Bool
}

// An attempt is one try to send a request over HTTP/1.
type attempt struct {
	begun bool
	conn  *conn // nil until it has one
	// The connection's lock guards the rest.
	hasBody         bool
	wrote, answered bool
	unread          bool // the server has closed the connection before it had read the request
}

type attemptKey struct{}

func newUpstream(opts Options) *upstream {
	u := &upstream{opts: opts}
	u.usesTLS.Store(opts.Target != nil && opts.Target.Scheme == "https")
	for reuse, idle := range []time.Duration{longIdle, briefIdle, 0} {
		t := u.newTransport("http/1.1")
		t.Protocols.SetHTTP1(true)
		t.IdleConnTimeout, t.Proxy = idle, forbidSecondAttempt
		if reuse == reuseNever {
			t.MaxIdleConnsPerHost = -1
		}
		u.http1[reuse] = t
	}
	u.http2 = u.newTransport("h2", "http/1.1") // it repeats only what the server has refused
	u.http2.Protocols.SetHTTP2(true)
	u.http2.Protocols.SetUnencryptedHTTP2(true)
	return u
}

func (u *upstream) newTransport(protocols ...string) *http.Transport {
	return &http.Transport{
		Protocols: new(http.Protocols), DisableCompression: true, MaxIdleConnsPerHost: 256, ExpectContinueTimeout: time.Second,
		DialContext: func(ctx context.Context, _, addr string) (net.Conn, error) { return u.dial(ctx, addr) },
		DialTLSContext: func(ctx context.Context, _, addr string) (net.Conn, error) {
			return u.dialTLS(ctx, addr, protocols)
		},
	}
}

// forbidSecondAttempt is asked before each of net/http's own attempts. That would send a GET again if a used
// connection fails, though the server may have run it.
func forbidSecondAttempt(req *http.Request) (*url.URL, error) {
	a := req.Context().Value(attemptKey{}).(*attempt)
	if a.begun {
		return nil, errNoAnswer
	}
	a.begun = true
	return nil, nil
}

// A dialError is a failure before anything of a request was sent.
type dialError struct{ error }

func (e dialError) Unwrap() error { return e.error }

func (u *upstream) connect(ctx context.Context, addr string) (c net.Conn, err error) {
	if u.opts.Target == nil {
		c, err = u.opts.Dial(ctx)
	} else {
		c, err = new(net.Dialer).DialContext(ctx, "tcp", addr)
	}
	if err != nil {
		return nil, dialError{err}
	}
	return c, nil
}

func (u *upstream) dial(ctx context.Context, addr string) (net.Conn, error) {
	c, err := u.connect(ctx, addr)
	if err != nil {
		return nil, err
	}
	return &conn{Conn: c, upstream: u, isPlain: true}, nil
}

func (u *upstream) dialTLS(ctx context.Context, addr string, protocols []string) (net.Conn, error) {
	c, err := u.connect(ctx, addr)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{ServerName: "localhost", NextProtos: protocols, InsecureSkipVerify: u.opts.Target == nil || u.opts.Insecure}
	if u.opts.Target != nil {
		config.ServerName = cmp.Or((&url.URL{Host: u.opts.Host}).Hostname(), u.opts.Target.Hostname())
	}
	secured := tls.Client(&conn{Conn: c, upstream: u}, config)
	if err = secured.HandshakeContext(ctx); err == nil && slices.Contains(protocols, "h2") {
		if secured.ConnectionState().NegotiatedProtocol == "h2" {
			u.speaksHTTP2.Store(true)
		} else {
			err = errNoHTTP2
		}
	}
	if err != nil {
		_ = c.Close()
		return nil, dialError{err}
	}
	return secured, nil
}

// RoundTrip implements [http.RoundTripper].
func (u *upstream) RoundTrip(req *http.Request) (res *http.Response, err error) {
	body := newReplay(req)
	defer body.finish()
	for range maxAttempts {
		usesTLS, send := u.usesTLS.Load(), u.sendHTTP1
		if u.wantsHTTP2(req, usesTLS) {
			send = u.sendHTTP2
		}
		var unseen bool
		if res, unseen, err = send(req, body, usesTLS); !unseen || req.Context().Err() != nil || !body.canRewind() {
			break
		}
		if res != nil {
			_ = res.Body.Close()
			res, err = nil, errNoAnswer
		}
	}
	return res, err
}

// wantsHTTP2 reports whether to try the client's HTTP/2 on the server. A client over TLS, such as a browser,
// may only have taken what watchd offered. Trying it on a server that lacks it would put a strange request in its log.
func (u *upstream) wantsHTTP2(req *http.Request, usesTLS bool) bool {
	if req.ProtoMajor != 2 || u.lacksHTTP2.Load() {
		return false
	}
	kind := req.Header.Get("Content-Type")
	return req.TLS == nil || usesTLS || u.speaksHTTP2.Load() ||
		strings.HasPrefix(kind, "application/connect+") || strings.HasPrefix(kind, "application/grpc") && !strings.HasPrefix(kind, "application/grpc-web")
}

// prepare returns the request for one attempt.
func prepare(ctx context.Context, req *http.Request, body *replay, usesTLS bool) *http.Request {
	out, address := req.WithContext(ctx), *req.URL
	address.Scheme = "http"
	if usesTLS {
		address.Scheme = "https"
	}
	out.URL, out.Body = &address, body.fromStart()
	return out
}

// sendHTTP1 makes one attempt. If unseen is set, the server has not seen the request, and another attempt may succeed.
func (u *upstream) sendHTTP1(req *http.Request, body *replay, usesTLS bool) (res *http.Response, unseen bool, err error) {
	a := &attempt{hasBody: body != nil}
	ctx := httptrace.WithClientTrace(context.WithValue(req.Context(), attemptKey{}, a), &httptrace.ClientTrace{
		GotConn: func(info httptrace.GotConnInfo) {
			if secured, ok := info.Conn.(*tls.Conn); ok {
				info.Conn = secured.NetConn()
			}
			a.conn = info.Conn.(*conn)
			a.conn.begin(a)
		},
		PutIdleConn: func(error) { a.conn.end(a) },
	})
	reuse := u.reuse.Load()
	if body != nil {
		reuse = max(reuse, reuseBriefly)
	}
	wasPlain := u.isPlain.Load()
	res, err = u.http1[reuse].RoundTrip(prepare(ctx, req, body, usesTLS))
	switch {
	case err == nil: // Go's servers answer plain HTTP on a TLS port with a bare 400
		return res, !wasPlain && res.StatusCode == http.StatusBadRequest && u.switchedTLS(ctx, usesTLS, nil), nil
	case a.conn != nil && a.conn.gotFrame.Load():
		return nil, false, errOnlyHTTP2
	}
	unseen = a.conn != nil && a.conn.wasUnseen(a)
	return nil, u.switchedTLS(ctx, usesTLS, err) || unseen, err
}

// sendHTTP2 is like sendHTTP1. A server of HTTP/2 sends its settings before it looks at any request.
func (u *upstream) sendHTTP2(req *http.Request, body *replay, usesTLS bool) (res *http.Response, unseen bool, err error) {
	out := prepare(req.Context(), req, body, usesTLS)
	if body != nil {
		out.GetBody = body.again
	}
	res, err = u.http2.RoundTrip(out)
	_, notSent := errors.AsType[dialError](err)
	switch {
	case err == nil, req.Context().Err() != nil:
		return res, false, err
	case u.switchedTLS(req.Context(), usesTLS, err):
		return nil, true, err
	case errors.Is(err, errNoHTTP2), !notSent && !u.speaksHTTP2.Load():
		u.lacksHTTP2.Store(true)
		return nil, true, err
	}
	return nil, false, err
}

// switchedTLS finds out whether an attempt has failed because it did or did not use TLS. If so, the next does the other.
func (u *upstream) switchedTLS(ctx context.Context, usedTLS bool, err error) bool {
	_, notSent := errors.AsType[dialError](err)
	switch {
	case u.opts.Target != nil:
		return false
	case usedTLS:
		_, isPlain := errors.AsType[tls.RecordHeaderError](err)
		if isPlain {
			u.usesTLS.Store(false)
		}
		return isPlain
	case notSent || u.isPlain.Load():
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	c, err := u.dialTLS(ctx, "", nil) // a server would wait for the HTTP/2 that it has agreed to
	if err != nil {
		return false
	}
	_ = c.Close()
	u.usesTLS.Store(true)
	return true
}

// closedIdle takes note that the server has closed a connection which had been idle for some time.
func (u *upstream) closedIdle(after time.Duration) {
	if after < 3*briefIdle {
		u.reuse.Store(reuseNever)
	} else {
		u.reuse.CompareAndSwap(reuseForLong, reuseBriefly)
	}
}

func (u *upstream) closeIdle() {
	for _, t := range append(u.http1[:], u.http2) {
		t.CloseIdleConnections()
	}
}
