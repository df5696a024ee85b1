package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/watchd-dev/watchd/web"
)

// A greeter is one generation of an app. It never unloads, so it takes every request.
type greeter string

func (g greeter) TryServeHTTP(w http.ResponseWriter, _ *http.Request) bool {
	fmt.Fprint(w, g)
	return true
}

// A request that comes during a build waits, and is answered by the new generation.
func Example() {
	server := web.New(web.Options{})
	defer server.Close()
	get := func() string {
		w := httptest.NewRecorder()
		server.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost/", nil))
		return fmt.Sprintf("generation %s says %s", w.Header().Get("X-Watchd-Generation"), w.Body)
	}

	server.Switch(1, greeter("hello"))
	server.Release()
	fmt.Println(get())

	server.Hold() // a file has changed
	answer := make(chan string)
	go func() { answer <- get() }()

	server.Switch(2, greeter("hello again"))
	server.Publish(web.Event{Type: web.EventReload, Generation: 2}) // open pages reload
	server.Release()
	fmt.Println(<-answer)

	// Output:
	// generation 1 says hello
	// generation 2 says hello again
}
