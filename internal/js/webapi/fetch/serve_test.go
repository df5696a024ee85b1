package fetch_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type outcome struct {
	started bool
	err     error
}

// An app is a script behind a real server.
type app struct {
	*apitest.Context
	t          testing.TB
	server     *httptest.Server
	outcomes   chan outcome
	endStreams chan struct{}
}

// serve gives the script `log`, and `gate`, a promise that `open()` resolves.
func serve(t testing.TB, handler string) *app {
	a := &app{Context: apitest.New(t, webapi.Options{}), t: t, outcomes: make(chan outcome, 100), endStreams: make(chan struct{})}
	a.Run(`globalThis.log = []; globalThis.bytes = (s) => new TextEncoder().encode(s);
		globalThis.gate = new Promise((resolve) => { globalThis.open = resolve });
		globalThis.handle = ` + handler)
	a.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := apitest.Exchange(w, r)
		x.EndStreams = a.endStreams
		started, err := fetch.Serve(a.Realm, x)
		a.outcomes <- outcome{started, err}
		if err != nil && started {
			panic(http.ErrAbortHandler)
		} else if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	}))
	t.Cleanup(a.server.Close)
	return a
}

func (a *app) send(method, path string, body io.Reader) *http.Response {
	a.t.Helper()
	request, err := http.NewRequest(method, a.server.URL+path, body)
	if err != nil {
		a.t.Fatal(err)
	}
	response, err := a.server.Client().Do(request)
	if err != nil {
		a.t.Fatal(err)
	}
	a.t.Cleanup(func() { response.Body.Close() })
	return response
}

// dial sends raw text, for requests that net/http's client would not make.
func (a *app) dial(request string) net.Conn {
	a.t.Helper()
	conn, err := net.Dial("tcp", a.server.Listener.Addr().String())
	if err != nil {
		a.t.Fatal(err)
	}
	a.t.Cleanup(func() { conn.Close() })
	if _, err := io.WriteString(conn, request); err != nil {
		a.t.Fatal(err)
	}
	return conn
}

func (a *app) expectOutcome(started bool, err error) {
	a.t.Helper()
	if got := <-a.outcomes; got.started != started || !errors.Is(got.err, err) {
		a.t.Errorf("Serve returned %v, %v; want %v, %v", got.started, got.err, started, err)
	}
}

func readAll(t testing.TB, r io.Reader) string {
	t.Helper()
	data, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func expectNext(t *testing.T, r io.Reader, want string) {
	t.Helper()
	if got := readAll(t, io.LimitReader(r, int64(len(want)))); got != want {
		t.Fatalf("read %q, want %q", got, want)
	}
}

func TestRequestReachesTheScriptUnchanged(t *testing.T) {
	a := serve(t, `async (r) => Response.json([r.method, r.url, r.headers.get("host"), r.headers.get("x-a"), r.headers.get("cookie"), await r.text()])`)
	conn := a.dial("PUT /a%2Fb?q=%20 HTTP/1.1\r\nHost: app.test:1\r\nX-A: 1\r\nx-a: \xe9\r\nCookie: a=1\r\nCookie: b=2\r\nContent-Length: 3\r\n\r\nhé")
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	want := `["PUT","http://app.test:1/a%2Fb?q=%20","app.test:1","1, é","a=1; b=2","hé"]`
	if got := readAll(t, response.Body); got != want || response.Close {
		t.Errorf("got %s (closing: %v), want %s", got, response.Close, want)
	}
}

func TestResponseFraming(t *testing.T) {
	for name, c := range map[string]struct {
		method, response    string
		status              int
		length              int64
		contentType, output string
	}{
		"text":          {"GET", `new Response("hé", {status: 201})`, 201, 3, "text/plain;charset=UTF-8", "hé"},
		"not sniffed":   {"GET", `new Response(bytes("<html>"))`, 200, 6, "", "<html>"},
		"empty":         {"GET", `new Response()`, 200, 0, "", ""},
		"wrong length":  {"GET", `new Response(bytes("abc"), {headers: {"content-length": "9"}})`, 200, 3, "", "abc"},
		"rewrapped":     {"GET", `new Response(new Response("abc").body)`, 200, 3, "", "abc"},
		"streamed":      {"GET", `new Response(ReadableStream.from([bytes("a"), bytes(""), bytes("b")]), {headers: {"transfer-encoding": "chunked"}})`, 200, -1, "", "ab"},
		"HEAD":          {"HEAD", `new Response(bytes("abc"))`, 200, 3, "", ""},
		"HEAD, no body": {"HEAD", `new Response(null, {headers: {"content-length": "9"}})`, 200, 9, "", ""},
		"HEAD, endless": {"HEAD", `new Response(new ReadableStream())`, 200, -1, "", ""},
		"204":           {"GET", `new Response(null, {status: 204})`, 204, 0, "", ""},
		"304":           {"GET", `new Response(null, {status: 304})`, 304, 0, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			a := serve(t, "() => "+c.response)
			r := a.send(c.method, "/", nil)
			contentType, body := r.Header.Get("Content-Type"), readAll(t, r.Body)
			if r.StatusCode != c.status || r.ContentLength != c.length || contentType != c.contentType || body != c.output {
				t.Errorf("got %d, length %d, type %q, body %q", r.StatusCode, r.ContentLength, contentType, body)
			}
			a.expectOutcome(true, nil)
		})
	}
}

func TestCookiesStayApart(t *testing.T) {
	a := serve(t, `() => new Response("", {headers: [["set-cookie", "a=1"], ["Set-Cookie", "b=2"]]})`)
	if got := a.send("GET", "/", nil).Header["Set-Cookie"]; !slices.Equal(got, []string{"a=1", "b=2"}) {
		t.Errorf("got %q", got)
	}
}

func TestPlainRequestLoadsOnlyFetch(t *testing.T) {
	a := serve(t, `async (r) => Response.json({url: r.url, a: r.headers.get("a"), body: await r.json()}, {headers: new Headers({b: "c"})})`)
	readAll(t, a.send("POST", "/", strings.NewReader("[1]")).Body)
	a.expectOutcome(true, nil)
	a.Loop.Stop()
	for _, name := range []string{"streams", "events", "blob", "url", "encoding", "domexception"} {
		if a.Realm.Loaded(name) {
			t.Errorf("%s was loaded", name)
		}
	}
}

func TestFailureBeforeTheResponse(t *testing.T) {
	const overflow = "RangeError: Maximum call stack size exceeded"
	for handler, want := range map[string]string{
		`() => { throw new RangeError("no") }`:             "RangeError: no",
		`async () => { await 0; throw new Error("late") }`: "Error: late",
		`() => {}`:               "TypeError: the fetch handler must return a Response, but returned undefined",
		`async () => "text"`:     "TypeError: the fetch handler must return a Response, but returned a string",
		`() => Response.error()`: "TypeError: the fetch handler returned Response.error()",
		`async () => { const r = new Response("a"); await r.text(); return r }`: "TypeError: Body is unusable: it is locked or has already been read",
		`function f() { f() }`: overflow,
		`() => new Promise(() => setTimeout(function f() { f() }))`:                   overflow,
		`() => new Promise(() => queueMicrotask(function f() { f() }))`:               overflow,
		`async (r) => { await r.text(); try { (function f() { f() })() } catch {} } `: overflow,
	} {
		a := serve(t, handler)
		for range 2 { // the context lives on
			status := a.send("POST", "/", strings.NewReader("x")).StatusCode
			got := <-a.outcomes
			if e, ok := errors.AsType[*jserror.Error](got.err); !ok || got.started || e.Summary() != want || status != 500 {
				t.Errorf("%s: status %d, started %v, error %v; want %s", handler, status, got.started, got.err, want)
			}
		}
	}
}

func TestFailureInTheBody(t *testing.T) {
	for failure, want := range map[string]string{
		`throw new Error("midway")`: "Error: midway",
		`c.enqueue("text")`:         "TypeError: a body's stream must give Uint8Array chunks, but gave one of type string",
		`(function f() { f() })()`:  "RangeError: Maximum call stack size exceeded",
	} {
		a := serve(t, `() => new Response(new ReadableStream({start(c) { c.enqueue(bytes("a")) }, async pull(c) { await gate; `+failure+` }}))`)
		body := a.send("GET", "/", nil).Body
		expectNext(t, body, "a")
		a.Run("setTimeout(open)")
		got := <-a.outcomes
		if e, ok := errors.AsType[*jserror.Error](got.err); !ok || !got.started || e.Summary() != want {
			t.Errorf("%s: started %v, error %v", failure, got.started, got.err)
		}
	}
}

func TestFullDuplex(t *testing.T) {
	a := serve(t, `(r) => new Response(r.body)`)
	upload, feed := io.Pipe()
	body := a.send("POST", "/", upload).Body
	for _, word := range []string{"one", "two"} {
		_, _ = io.WriteString(feed, word)
		expectNext(t, body, word)
	}
	feed.Close()
	if rest := readAll(t, body); rest != "" {
		t.Errorf("then got %q", rest)
	}
	a.expectOutcome(true, nil)
}

func TestStreamedResponseInvitesAnUploadThatWaits(t *testing.T) {
	a := serve(t, `(r) => new Response(r.body)`)
	expectNext(t, a.dial("POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\n"), "HTTP/1.1 100 Continue")
}

func TestResponseInterruptsAnUnfinishedUpload(t *testing.T) {
	a := serve(t, `async (r) => {
		const reader = r.body.getReader();
		await reader.read();
		globalThis.late = reader.read().catch((e) => e.message);
		await new Promise((resolve) => setTimeout(resolve));
		return new Response(ReadableStream.from([]));
	}`)
	a.dial("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nstart")
	a.expectOutcome(true, nil)
	a.Expect("return late", "read the body: the response has ended, so the request's body can no longer be read")
}

func TestBufferedBodyHasALimit(t *testing.T) {
	a := serve(t, `(r) => r.text()`)
	a.dial("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 268435457\r\n\r\n")
	if err := (<-a.outcomes).err; err == nil || !strings.Contains(err.Error(), "larger than 256 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestClientLeavesBeforeTheResponse(t *testing.T) {
	a := serve(t, `async (r) => {
		open();
		await new Promise((resolve) => { r.signal.onabort = resolve });
		log.push(r.signal.reason.name);
		if (r.url.endsWith("throw")) r.signal.throwIfAborted();
		return new Response(new ReadableStream({cancel() { log.push("cancelled") }}));
	}`)
	for _, path := range []string{"/throw", "/respond"} {
		conn := a.dial("GET " + path + " HTTP/1.1\r\nHost: a\r\n\r\n")
		a.Run("await gate; gate = new Promise((resolve) => { open = resolve })")
		conn.Close()
		a.expectOutcome(false, nil)
	}
	a.Expect("return log", "AbortError,AbortError,cancelled")
}

const eventStream = `(r) => {
	r.signal.onabort = () => log.push("aborted");
	return new Response(new ReadableStream({
		start(c) { c.enqueue(bytes("first")); gate.then(() => { c.enqueue(bytes("last")); c.close() }).catch(() => {}) },
		cancel() { log.push("cancelled") },
	}), {headers: {"content-type": r.url.endsWith("/events") ? "text/event-stream; charset=utf-8" : "text/plain"}});
}`

func TestClientLeavesDuringTheBody(t *testing.T) {
	a := serve(t, eventStream)
	body := a.send("GET", "/", nil).Body
	expectNext(t, body, "first")
	body.Close()
	a.expectOutcome(true, nil)
	a.Expect("return log", "aborted,cancelled")
}

func TestEndStreamsEndsOnlyEventStreams(t *testing.T) {
	a := serve(t, eventStream)
	events, other := a.send("GET", "/events", nil).Body, a.send("GET", "/", nil).Body
	expectNext(t, events, "first")
	close(a.endStreams)
	if rest := readAll(t, events); rest != "" {
		t.Errorf("the event stream went on with %q", rest)
	}
	a.Expect("open(); return log", "cancelled")
	if got := readAll(t, other); got != "firstlast" {
		t.Errorf("the other stream gave %q", got)
	}
}

func TestStopEndsEveryExchange(t *testing.T) {
	for name, c := range map[string]struct {
		handler, request string
		started          bool
	}{
		"waiting":   {`() => { open(); return new Promise(() => {}) }`, "GET / HTTP/1.1\r\nHost: a\r\n\r\n", false},
		"uploading": {`(r) => { open(); return r.text() }`, "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n", false},
		"unread":    {`() => { open(); return new Response(new Uint8Array(32 << 20)) }`, "GET / HTTP/1.1\r\nHost: a\r\n\r\n", true},
	} {
		t.Run(name, func(t *testing.T) {
			a := serve(t, c.handler)
			conn := a.dial(c.request)
			a.Run("await gate")
			if c.started {
				expectNext(t, conn, "HTTP/1.1 200")
			}
			a.Loop.Stop()
			a.expectOutcome(c.started, eventloop.ErrStopped)
		})
	}
}

// A stalledWriter blocks in its first Write.
type stalledWriter struct {
	*httptest.ResponseRecorder
	stalled chan struct{}
	ctx     context.Context
}

func (w stalledWriter) Write([]byte) (int, error) {
	close(w.stalled)
	<-w.ctx.Done()
	return 0, w.ctx.Err()
}

func TestSlowClientSlowsTheScript(t *testing.T) {
	a := serve(t, `() => new Response(new ReadableStream({pull(c) { log.push("pull"); c.enqueue(bytes("a")) }}, {highWaterMark: 0}))`)
	ctx, leave := context.WithCancel(t.Context())
	w := stalledWriter{httptest.NewRecorder(), make(chan struct{}), ctx}
	go func() {
		started, err := fetch.Serve(a.Realm, apitest.Exchange(w, httptest.NewRequestWithContext(ctx, "GET", "/", nil)))
		a.outcomes <- outcome{started, err}
	}()
	<-w.stalled
	a.Expect("await new Promise((resolve) => setTimeout(resolve)); return log", "pull")
	leave()
	a.expectOutcome(true, nil)
}
