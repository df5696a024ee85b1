package relay_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/watchd-dev/watchd/internal/proc/relay"
)

func TestNoTypeIsGuessedAfterAnInterimAnswer(t *testing.T) {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.Header()["Content-Type"] = nil
		_, _ = io.WriteString(w, "<html>")
	}))
	defer app.Close()
	target, _ := url.Parse(app.URL)
	r := relay.New(relay.Options{Target: target})
	defer r.Close()
	front := httptest.NewServer(r)
	defer front.Close()

	res, err := front.Client().Get(front.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	if got := res.Header.Values("Content-Type"); res.StatusCode != http.StatusOK || got != nil {
		t.Errorf("status %d, Content-Type %q", res.StatusCode, got)
	}
}
