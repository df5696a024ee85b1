//go:build linux

package process_test

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/web"
)

func TestUploadInFlightFinishesOnTheOldCode(t *testing.T) {
	s := serve(t, "", "--drain", "1h")
	finish := s.Upload("/upload")
	s.AwaitOutput("uploading")
	s.Save("word.go", word("two"))
	s.Expect("/", "two")
	if e := s.Await(web.EventUnloading, 1); len(e.Holders) == 0 || e.Holders[0].Detail != "PUT /upload" {
		t.Errorf("unloading = %+v", e)
	}
	if reply := finish(strings.Repeat("x", 64<<20)); reply.Body != "one67108864" {
		t.Errorf("reply = %+v", reply)
	}
	s.Await(web.EventCollected, 1)
}

func TestStreamsPassAndEndCleanly(t *testing.T) {
	s := serve(t, "", "--drain", "1h")
	open := func() (check func()) {
		want := s.Get("/").Body
		events, _ := s.Stream("/events")
		first, _ := events.ReadString('\n')
		conn, res, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(s.URL, "http")+"/socket", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = res.Body.Close()
		_ = conn.WriteMessage(websocket.TextMessage, []byte("!"))
		if _, echo, err := conn.ReadMessage(); string(echo) != want+"!" || first != "data: "+want+"\n" {
			t.Fatalf("echo = %q, %v; event = %q", echo, err, first)
		}
		return func() {
			defer conn.Close()
			_, _, err := conn.ReadMessage()
			if _, eventsErr := io.ReadAll(events); !websocket.IsCloseError(err, websocket.CloseServiceRestart) || eventsErr != nil {
				t.Fatalf("the websocket ended with %v, and the event stream with %v", err, eventsErr)
			}
		}
	}
	check := open()
	reloadOften(s, func() { check(); check = open() })
}

func TestRequestsAndAnswersAreUnchanged(t *testing.T) {
	s := serve(t, "")
	if got := s.Get("/seen/a%2Fb//c?x=%20;y", "Host", "app.localhost:1", "Origin", "http://app.localhost:1").Body; got != "/seen/a%2Fb//c?x=%20;y app.localhost:1 http://app.localhost:1  " {
		t.Errorf("the app saw %q", got)
	}
	if r := s.Get("/redirect"); r.Code != http.StatusSeeOther || r.Header.Get("Location") != "/elsewhere?a=%2F" {
		t.Errorf("redirect = %+v", r)
	}
	if r := s.Get("/empty"); r.Code != http.StatusNoContent || !slices.Equal(r.Header["Set-Cookie"], []string{"a=1", "b=2"}) || r.Header["Content-Type"] != nil {
		t.Errorf("cookies = %+v", r)
	}
	if r := s.Get("/trailer"); r.Body != "body" || r.Trailer.Get("Sum") != "4" {
		t.Errorf("trailer = %+v", r)
	}
	if r := s.Get("/file", "Range", "bytes=2-4"); r.Code != http.StatusPartialContent || r.Body != "234" {
		t.Errorf("range = %+v", r)
	}
	if r := s.Get("/file", "If-None-Match", `"v"`); r.Code != http.StatusNotModified {
		t.Errorf("validator = %+v", r)
	}
	if r := s.Do(http.MethodHead, "/file", ""); r.Header.Get("Content-Length") != "10" || r.Body != "" {
		t.Errorf("HEAD = %+v", r)
	}
}
