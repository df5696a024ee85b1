package web_test

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/web"
)

type handler http.HandlerFunc

func (h handler) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	h(w, r)
	return true
}

// complaints fails the test if net/http has any.
type complaints struct{ t *testing.T }

func (c complaints) Write(line []byte) (int, error) {
	c.t.Errorf("%s", line)
	return len(line), nil
}

func listen(t *testing.T, opts web.Options, app web.App) (*web.Server, *httptest.Server) {
	s := web.New(opts)
	s.Switch(1, app)
	s.Release()
	server := httptest.NewUnstartedServer(s)
	server.Config.ErrorLog = log.New(complaints{t}, "", 0)
	server.Start()
	t.Cleanup(func() { _ = s.Close(); server.Close() })
	return s, server
}

func header(pairs ...string) http.Header {
	h := http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		h.Set(pair[0], pair[1])
	}
	return h
}

func fetch(t *testing.T, server *httptest.Server, path string, headers ...string) (*http.Response, string) {
	t.Helper()
	r, _ := http.NewRequest(http.MethodGet, server.URL+path, nil)
	r.Header = header(headers...)
	res, err := server.Client().Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	return res, string(body)
}

func dial(t *testing.T, server *httptest.Server, path string, headers ...string) *websocket.Conn {
	t.Helper()
	conn, _, err := websocket.DefaultDialer.Dial("ws"+server.URL[4:]+path, header(headers...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func next(t *testing.T, conn *websocket.Conn) (e web.Event) {
	t.Helper()
	if err := conn.ReadJSON(&e); err != nil {
		t.Fatal(err)
	}
	return e
}

func TestTwentyTabsAndALateOneAgreeOnTheRevision(t *testing.T) {
	s, server := listen(t, web.Options{}, app("<!doctype html>"))
	var tabs []*websocket.Conn
	var first string
	for range 20 {
		tabs = append(tabs, dial(t, server, "/_watchd/ws"))
		first = next(t, tabs[len(tabs)-1]).Status.Revision
	}
	s.Publish(web.Event{Type: web.EventReload})
	s.Publish(web.Event{Type: web.EventCSS})
	run := strings.TrimSuffix(first, ".0.0")
	for i, tab := range tabs {
		if reload, css := next(t, tab), next(t, tab); reload.Revision != run+".1.0" || css.Revision != run+".1.1" {
			t.Errorf("tab %d got %+v and %+v after %s", i, reload, css, first)
		}
	}
	if late := next(t, dial(t, server, "/_watchd/ws")).Status.Revision; late != run+".1.1" {
		t.Errorf("a late tab is told %s", late)
	}
	if _, page := fetch(t, server, "/"); !strings.Contains(page, `data-revision="`+run+`.1.1"`) {
		t.Errorf("page = %s", page)
	}
}

func TestSocketBehindProxies(t *testing.T) {
	_, server := listen(t, web.Options{AllowHost: func(name string) bool { return name == "tunnel.test" }}, nil)
	for _, headers := range [][]string{
		{"Origin", "http://localhost:8000", "Host", "localhost:8000"},            // a port mapping
		{"Origin", "https://tunnel.test", "Host", "tunnel.test"},                 // a tunnel
		{"Origin", "https://tunnel.test"},                                        // one that replaces Host
		{"Origin", "https://app.localhost", "X-Forwarded-Host", "app.localhost"}, // a local TLS proxy
	} {
		if e := next(t, dial(t, server, "/_watchd/ws", headers...)); e.Type != web.EventHello {
			t.Errorf("%q: %+v", headers, e)
		}
	}
	_, res, _ := websocket.DefaultDialer.Dial("ws"+server.URL[4:]+"/_watchd/ws", header("Origin", "https://other.test", "X-Forwarded-Host", "other.test"))
	if res.StatusCode != http.StatusForbidden {
		t.Errorf("another site got %s", res.Status)
	}
}

func TestWhatAPageSends(t *testing.T) {
	got := make(chan string, 100)
	_, server := listen(t, web.Options{
		PageError:  func(e web.Error) { got <- e.String() },
		OpenEditor: func(file string, line, column int) { got <- fmt.Sprint("open ", file, " ", line, column) },
	}, nil)
	conn := dial(t, server, "/_watchd/ws")
	errors := slices.Repeat([]string{`{"type":"error","file":"a.ts","line":1,"column":2,"message":"boom"}`}, 50)
	for _, message := range append(errors, `{`, `{"type":"open","line":"x"}`, `{"type":"other"}`, `{"type":"open","file":"a.ts","line":3,"column":4}`) {
		_ = conn.WriteMessage(websocket.TextMessage, []byte(message))
	}
	for i, want := range append(slices.Repeat([]string{"a.ts:1:2: boom"}, 20), "open a.ts 3 4") {
		if call := <-got; call != want {
			t.Fatalf("call %d = %q, want %q", i, call, want)
		}
	}
}

func TestAppCanHijack(t *testing.T) {
	s := web.New(web.Options{})
	defer s.Close()
	s.Switch(1, handler(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			_ = conn.WriteJSON(web.Event{Message: "own"})
			_ = conn.Close()
		}
	}))
	s.Release()
	returned := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.ServeHTTP(w, r); close(returned) }))
	server.Config.ErrorLog = log.New(complaints{t}, "", 0)
	server.Start()
	defer server.Close()
	if e := next(t, dial(t, server, "/")); e.Message != "own" {
		t.Errorf("message = %+v", e)
	}
	<-returned
}

func TestPartsOfAPageAreNeverTakenFromTheCacheUnasked(t *testing.T) {
	_, server := listen(t, web.Options{}, handler(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=3600")
		fmt.Fprint(w, r.Header.Get("If-Modified-Since"))
	}))
	for dest, want := range map[string]string{"script": "no-cache ", "image": "no-cache ", "empty": "max-age=3600 then"} {
		res, body := fetch(t, server, "/a", "Sec-Fetch-Dest", dest, "If-Modified-Since", "then")
		if got := res.Header.Get("Cache-Control") + " " + body; got != want {
			t.Errorf("%s: %q, want %q", dest, got, want)
		}
	}
}

func TestErrorPagesKeepMarkupAsText(t *testing.T) {
	const markup = "</script></pre><img src=x>"
	errs := []web.Error{{File: markup, Message: markup, Detail: markup}}
	for name, app := range map[string]web.App{
		"never built":    nil,
		"failed request": handler(func(w http.ResponseWriter, r *http.Request) { web.WriteErrors(w, r, 500, markup, errs) }),
	} {
		_, server := listen(t, web.Options{Status: func() web.Status { return web.Status{Errors: errs} }}, app)
		res, page := fetch(t, server, "/", "Accept", "text/html")
		if res.StatusCode != http.StatusInternalServerError || strings.Contains(page, "<img") || !strings.Contains(page, "&lt;img") || strings.Count(page, "/_watchd/client.js") != 1 {
			t.Errorf("%s: %s %s", name, res.Status, page)
		}
		if res, text := fetch(t, server, "/"); res.Header.Get("Content-Type") != "text/plain; charset=utf-8" || !strings.Contains(text, markup) {
			t.Errorf("%s: %v %s", name, res.Header, text)
		}
	}
}

func TestOwnRoutes(t *testing.T) {
	_, server := listen(t, web.Options{Reload: func() { t.Error("a GET has started a reload") }}, app("the app"))
	for path, want := range map[string]string{
		"/_watchd": "200 text/html", "/_watchd/client.js": "200 text/javascript", "/_watchd/dashboard.js": "200 text/javascript",
		"/_watchd/dashboard.css": "200 text/css", "/_watchd/history": "200 application/json",
		"/_watchd/reload": "405 POST", "/_watchd/force/1": "405 POST", "/_watchd/client/main.ts": "404", "/_watchdog": "200 text/plain",
	} {
		res, _ := fetch(t, server, path)
		if got := fmt.Sprint(res.StatusCode, " ", res.Header.Get("Allow"), res.Header.Get("Content-Type")); !strings.HasPrefix(got, want) {
			t.Errorf("%s: %s, want %s", path, got, want)
		}
	}
	res, _ := fetch(t, server, "/_watchd/client.js")
	if res, _ = fetch(t, server, "/_watchd/client.js", "If-None-Match", res.Header.Get("Etag")); res.StatusCode != http.StatusNotModified {
		t.Errorf("the client was sent again: %s", res.Status)
	}
}
