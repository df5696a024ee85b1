// Command app behaves as its environment says, in the ways that real apps do.
package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/gorilla/websocket"
)

func main() {
	fmt.Printf("started %s %d %q\n", word, os.Getpid(), os.Args[1:])
	port := os.Getenv("PORT")
	for mode := range strings.FieldsSeq(os.Getenv("MODE")) {
		switch name, value, _ := strings.Cut(mode, "="); name {
		case "fixed":
			port = value
		case "second":
			l, err := net.Listen("tcp", "127.0.0.1:"+value)
			if err != nil {
				log.Fatal(err)
			}
			defer l.Close()
		case "lock", "waitlock":
			f, _ := os.Create(value)
			how := map[string]int{"lock": syscall.LOCK_EX | syscall.LOCK_NB, "waitlock": syscall.LOCK_EX}[name]
			if err := syscall.Flock(int(f.Fd()), how); err != nil {
				log.Fatal("two at once")
			}
			defer f.Close()
		case "children":
			for _, own := range []bool{false, true} {
				child := exec.Command("sleep", "600")
				child.SysProcAttr = &syscall.SysProcAttr{Setsid: own}
				_ = child.Start()
				fmt.Printf("child %d\n", child.Process.Pid)
			}
		case "gate": // a slow start, for as long as the test likes
			for _, err := os.Stat(value); err != nil; _, err = os.Stat(value) {
				time.Sleep(5 * time.Millisecond)
			}
		case "stubborn":
			signal.Ignore(syscall.SIGTERM)
		case "writer":
			_ = os.WriteFile(value, fmt.Append(nil, os.Getpid()), 0o644)
		case "crash":
			crash()
		case "exit":
			return
		case "worker":
			fmt.Println("working", word)
			time.Sleep(time.Hour)
		}
	}
	log.Fatal(http.ListenAndServe("127.0.0.1:"+port, routes()))
}

func crash() {
	var m map[string]int
	m["x"]++ // the crash
}

func routes() http.Handler {
	page, _ := os.ReadFile("page.html")
	born := time.Now()
	r := chi.NewRouter()
	text := func(path string, f func(*http.Request) string) {
		r.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, f(r)) })
	}
	text("/", func(*http.Request) string { return word })
	text("/page", func(*http.Request) string { return string(page) })
	text("/self", func(*http.Request) string { self, _ := os.Executable(); return self })
	text("/env", func(r *http.Request) string { return os.ExpandEnv(r.URL.RawQuery) })
	text("/seen/*", func(r *http.Request) string {
		return strings.Join([]string{r.RequestURI, r.Host, r.Header.Get("Origin"), r.Header.Get("X-Forwarded-For"), r.Header.Get("Accept-Encoding")}, " ")
	})
	text("/work", func(r *http.Request) string { fmt.Printf("ran %s;\n", r.FormValue("id")); return word })
	text("/upload", func(r *http.Request) string {
		fmt.Println("uploading")
		n, _ := io.Copy(io.Discard, r.Body)
		return fmt.Sprint(word, n)
	})
	text("/panic", func(*http.Request) string { crash(); return "" })
	text("/die", func(*http.Request) string { fmt.Println("dying;"); go crash(); select {} })
	r.Get("/health", func(w http.ResponseWriter, _ *http.Request) {
		if _, err := os.Stat(os.Getenv("HEALTHY")); err != nil {
			fmt.Println("not healthy yet")
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	r.Handle("/redirect", http.RedirectHandler("/elsewhere?a=%2F", http.StatusSeeOther))
	r.HandleFunc("/empty", func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Set-Cookie"] = []string{"a=1", "b=2"}
		w.WriteHeader(http.StatusNoContent)
	})
	r.HandleFunc("/file", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"v"`)
		http.ServeContent(w, r, "f.txt", born, strings.NewReader("0123456789"))
	})
	r.HandleFunc("/trailer", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "Sum")
		_, _ = io.WriteString(w, "body")
		w.Header().Set("Sum", "4")
	})
	r.HandleFunc("/events", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		fmt.Fprintf(w, "data: %s\n\n", word)
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	r.HandleFunc("/socket", func(w http.ResponseWriter, r *http.Request) {
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		for err == nil {
			var message []byte
			if _, message, err = conn.ReadMessage(); err == nil {
				err = conn.WriteMessage(websocket.TextMessage, append([]byte(word), message...))
			}
		}
	})
	return r
}
