package relay_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/watchd-dev/watchd/internal/proc/relay"
)

// relayTo returns a relay to a server that deals with each connection by itself.
func relayTo(t *testing.T, serve func(*net.TCPConn, *bufio.Reader)) *relay.Relay {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := l.AcceptTCP(); err == nil; conn, err = l.AcceptTCP() {
			serving.Go(func() {
				defer conn.Close()
				serve(conn, bufio.NewReader(conn))
			})
		}
	})
	r := relay.New(relay.Options{Target: &url.URL{Scheme: "http", Host: l.Addr().String()}})
	t.Cleanup(func() {
		r.Close()
		_ = l.Close()
		serving.Wait()
	})
	return r
}

func send(r *relay.Relay, method, target, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.ServeHTTP(w, httptest.NewRequest(method, target, strings.NewReader(body)))
	return w
}

func answer(conn io.Writer, text string) {
	fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s", len(text), text)
}

func TestRequestThatCrossesACloseIsSentAgain(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("other systems may report the reset without the close before it, which proves nothing")
	}
	var seen atomic.Int32
	r := relayTo(t, func(conn *net.TCPConn, in *bufio.Reader) {
		if _, err := http.ReadRequest(in); err == nil {
			answer(conn, fmt.Sprint(seen.Add(1)))
			_, _ = conn.Read(make([]byte, 1)) // the next request has arrived, and stays unread
			_ = conn.CloseWrite()
		}
	})
	for n := 1; n <= 20; n++ {
		if w := send(r, http.MethodGet, "/", ""); w.Body.String() != fmt.Sprint(n) {
			t.Fatalf("request %d: %d %s", n, w.Code, w.Body)
		}
	}
}

func TestRequestThatMayHaveRunIsNeverSentAgain(t *testing.T) {
	for name, c := range map[string]struct {
		method, body string
		end          func(*net.TCPConn)
	}{
		"a close":          {http.MethodGet, "", func(*net.TCPConn) {}},
		"a reset":          {http.MethodGet, "", func(conn *net.TCPConn) { _ = conn.SetLinger(0) }},
		"an unread body":   {http.MethodPost, strings.Repeat("x", 20000), func(conn *net.TCPConn) { _ = conn.CloseWrite() }},
		"half of a header": {http.MethodGet, "", func(conn *net.TCPConn) { fmt.Fprint(conn, "HTTP/1.1 200") }},
	} {
		t.Run(name, func(t *testing.T) {
			var fatal atomic.Int32
			r := relayTo(t, func(conn *net.TCPConn, in *bufio.Reader) {
				for req, err := http.ReadRequest(in); err == nil; req, err = http.ReadRequest(in) {
					if req.URL.Path == "/fatal" {
						fatal.Add(1)
						c.end(conn)
						return
					}
					_, _ = io.Copy(io.Discard, req.Body)
					answer(conn, "fine")
				}
			})
			for n := int32(1); n <= 3; n++ {
				send(r, c.method, "/", c.body)
				if w := send(r, c.method, "/fatal", c.body); w.Code != http.StatusBadGateway || fatal.Load() != n {
					t.Fatalf("status %d, and %d of them have run %d times", w.Code, n, fatal.Load())
				}
			}
		})
	}
}

func TestTargetAndHeadersArriveAsTheyWereSent(t *testing.T) {
	r := relayTo(t, func(conn *net.TCPConn, in *bufio.Reader) {
		for req, err := http.ReadRequest(in); err == nil; req, err = http.ReadRequest(in) {
			answer(conn, req.RequestURI+" "+req.Header.Get("Proxy-Authorization"))
		}
	})
	for _, target := range []string{"/a|b%7e{}", "/%2f%2F/../é^", "//a//%2f", "/a?", "/?a=%zz;b", "*"} {
		w, req := httptest.NewRecorder(), httptest.NewRequest(http.MethodOptions, target, nil)
		req.Header.Set("Proxy-Authorization", "secret")
		if r.ServeHTTP(w, req); w.Body.String() != target+" secret" {
			t.Errorf("%s arrives as %s", target, w.Body)
		}
	}
	if got := send(r, http.MethodGet, "//a%2Fb|", "").Body.String(); got != "//a%2Fb%7C " {
		t.Errorf("got %s", got)
	}
}
