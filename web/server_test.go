package web_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/web"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// app answers with its text; with none, it is unloading.
type app string

func (a app) TryServeHTTP(w http.ResponseWriter, _ *http.Request) bool {
	if a != "" {
		fmt.Fprint(w, a)
	}
	return a != ""
}

func get(s *web.Server, path string) <-chan string {
	answer := make(chan string, 1)
	go func() {
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil))
		answer <- fmt.Sprintf("%d %s generation=%s stale=%s", w.Code, strings.TrimSpace(w.Body.String()), w.Header().Get("X-Watchd-Generation"), w.Header().Get("X-Watchd-Stale"))
	}()
	synctest.Wait()
	return answer
}

func TestRequestsWaitAndSwitch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := web.New(web.Options{})
		expect := func(answer <-chan string, want string, after time.Duration) {
			t.Helper()
			began := time.Now()
			if got := <-answer; got != want || time.Since(began) != after {
				t.Errorf("got %q after %v, want %q after %v", got, time.Since(began), want, after)
			}
		}
		expect(get(s, "/"), "503 watchd: the app was not ready within 30s generation= stale=", 30*time.Second)

		waiting := get(s, "/")
		s.Switch(1, app("one"))
		s.Release()
		s.Hold() // the next build must not catch a request that was released
		expect(waiting, "200 one generation=1 stale=", 0)

		s.SetStale(true)
		if got := <-get(s, "/_watchd/status"); !strings.Contains(got, `"errors":[],"contexts":[]`) {
			t.Errorf("status = %s", got)
		}
		expect(get(s, "/"), "200 one generation=1 stale=1", 30*time.Second)

		s.SetStale(false)
		s.Switch(1, app(""))
		s.Release()
		waiting = get(s, "/")
		s.Switch(2, app("two"))
		expect(waiting, "200 two generation=2 stale=", 0)

		s.Switch(0, nil)
		s.Hold()
		waiting = get(s, "/")
		_ = s.Close()
		expect(waiting, "503 watchd: the server is stopping generation= stale=", 0)
	})
}

func TestTooManyWaitingRequestsAreRefusedAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := web.New(web.Options{})
		defer s.Close()
		for range 5000 {
			go s.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "http://localhost/", nil))
		}
		synctest.Wait()
		if answer := get(s, "/"); len(answer) == 0 || !strings.Contains(<-answer, "503 watchd: 5000 requests are waiting") {
			t.Error("the request was not refused")
		}
	})
}

func TestOtherSitesAndHostsAreKeptOut(t *testing.T) {
	reloads := 0
	s := web.New(web.Options{AllowHost: func(name string) bool { return name == "tunnel.test" }, Reload: func() { reloads++ }})
	s.Switch(1, app("one"))
	s.Release()
	try := func(want int, method, url string, headers ...string) {
		t.Helper()
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, url, nil)
		for i := 0; i < len(headers); i += 2 {
			r.Header.Set(headers[i], headers[i+1])
		}
		if s.ServeHTTP(w, r); w.Code != want || want == 403 && !strings.Contains(w.Body.String(), "--allow-host") || w.Header().Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%s %s %q: %d %s", method, url, headers, w.Code, w.Body)
		}
	}
	for _, host := range []string{"localhost:1", "LOCALHOST.", "app.localhost", "127.0.0.1:1", "[::1]:1", "tunnel.test"} {
		try(200, "GET", "http://"+host+"/")
	}
	for _, host := range []string{"other.test", "localhost.other.test", "127.0.0.1.other.test", "notlocalhost"} {
		try(403, "GET", "http://"+host+"/")
		try(403, "GET", "http://"+host+"/_watchd/status")
	}
	for _, origin := range []string{"http://other.test", "null", "http://localhost:2"} {
		try(403, "POST", "http://localhost:1/_watchd/reload", "Origin", origin)
		try(403, "GET", "http://localhost:1/_watchd/ws", "Origin", origin, "Upgrade", "websocket")
	}
	try(403, "POST", "http://localhost:1/_watchd/reload", "Sec-Fetch-Site", "cross-site")
	try(405, "GET", "http://localhost:1/_watchd/reload")
	try(200, "POST", "http://localhost:1/", "Origin", "http://other.test") // the app's own business
	for _, origin := range []string{"", "http://localhost:1", "https://tunnel.test"} {
		try(202, "POST", "http://localhost:1/_watchd/reload", "Origin", origin)
	}
	if reloads != 3 {
		t.Errorf("%d reloads", reloads)
	}
}

func TestSocketHasEveryEventAndWaitsForNoTab(t *testing.T) {
	s := web.New(web.Options{Status: func() web.Status { return web.Status{Generation: 7} }})
	server := httptest.NewServer(s)
	defer server.Close()
	defer s.Close()
	open := func() *websocket.Conn {
		conn, _, err := websocket.DefaultDialer.Dial("ws"+server.URL[4:]+"/_watchd/ws", nil)
		var hello web.Event
		if err != nil || conn.ReadJSON(&hello) != nil || hello.Type != web.EventHello || hello.Status.Generation != 7 {
			t.Fatalf("hello = %+v, %v", hello, err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	deaf, tab, talker := open(), open(), open()
	defer deaf.Close()

	s.Publish(web.Event{Type: web.EventUnloaded, Generation: 1})
	s.Publish(web.Event{Type: web.EventUnloading, Generation: 2, Holders: []web.Holder{}})
	for _, want := range []string{`{"type":"unloaded","generation":1,"forced":false}`, `{"type":"unloading","generation":2,"holders":[]}`} {
		if _, got, _ := tab.ReadMessage(); string(got) != want {
			t.Errorf("message = %s, want %s", got, want)
		}
	}

	_ = talker.WriteMessage(websocket.TextMessage, make([]byte, 65<<10))
	for err := error(nil); err == nil; { // ends only if the server closes it
		_, _, err = talker.ReadMessage()
	}

	for i := range 2000 { // far more than the deaf tab's buffers take
		s.Publish(web.Event{Type: web.EventNotice, Generation: i + 1, Message: strings.Repeat("x", 8<<10)})
		var e web.Event
		if err := tab.ReadJSON(&e); err != nil || e.Generation != i+1 {
			t.Fatalf("event %d: %v", i, err)
		}
	}
	w := httptest.NewRecorder()
	s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost/_watchd/history", nil))
	var history []any
	if err := json.Unmarshal(w.Body.Bytes(), &history); err != nil || len(history) != 400 {
		t.Errorf("history has %d entries, %v", len(history), err)
	}
}
