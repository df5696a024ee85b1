package launch

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/relay"
)

// expectsTLS reports whether to try TLS first on the next instance. Trying the wrong protocol puts an error in the app's log.
func (l *Launcher) expectsTLS() bool {
	if l.last != nil && l.last.address.Load() != nil {
		return l.last.proxy.UsesTLS()
	}
	return l.setup.Config.MayServeTLS
}

// answers reports whether the app accepts a connection, and answers on its health path if it has one.
func (in *Instance) answers(ctx context.Context, addr netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	path := in.setup.Config.Health
	if path == "" || in.expectsTLS {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr.String())
		if err != nil {
			return false
		}
		if in.expectsTLS && shakesHands(ctx, conn) {
			in.proxy.ExpectTLS()
		}
		in.expectsTLS = false // it is known now
		_ = conn.Close()
	}
	return path == "" || in.isHealthy(ctx, addr, path)
}

func shakesHands(ctx context.Context, conn net.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	config := &tls.Config{InsecureSkipVerify: true, ServerName: "localhost"} // nothing is sent
	secured := tls.Client(conn, config)
	defer secured.Close()
	return secured.HandshakeContext(ctx) == nil
}

// isHealthy asks through a relay, which finds out whether the app serves TLS.
func (in *Instance) isHealthy(ctx context.Context, addr netip.AddrPort, path string) bool {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr.String()+path, nil)
	if err != nil {
		return false
	}
	client := relay.New(relay.Options{Dial: func(ctx context.Context) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", addr.String())
	}})
	defer client.Close()
	if in.proxy.UsesTLS() {
		client.ExpectTLS()
	}
	res, err := client.RoundTrip(req)
	if client.UsesTLS() {
		in.proxy.ExpectTLS()
	}
	return err == nil && res.Body.Close() == nil && res.StatusCode < http.StatusBadRequest
}

// mentionTLS tells the server if the app has turned out to serve TLS.
func (in *Instance) mentionTLS() {
	if in.proxy.UsesTLS() && in.setup.ServesTLS != nil {
		in.setup.ServesTLS()
	}
}
