// Command goapp is an ordinary chi server with html/template. It knows nothing of watchd.
package main

import (
	"cmp"
	"fmt"
	"html/template"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/go-chi/chi/v5"
)

const greeting = "Hello from Go"

func main() {
	pages := template.Must(template.ParseGlob("templates/*.html"))
	started := time.Now()

	r := chi.NewRouter()
	r.Get("/", func(w http.ResponseWriter, _ *http.Request) {
		data := map[string]any{"Greeting": greeting, "PID": os.Getpid(), "Started": started.Format(time.TimeOnly)}
		if err := pages.ExecuteTemplate(w, "home.html", data); err != nil {
			log.Print(err)
		}
	})
	r.Get("/slow", slow)
	r.Handle("/static/*", http.StripPrefix("/static/", http.FileServer(http.Dir("static"))))

	log.Fatal(http.ListenAndServe("127.0.0.1:"+cmp.Or(os.Getenv("PORT"), "8080"), r))
}

// slow takes long enough to save a file meanwhile.
func slow(w http.ResponseWriter, r *http.Request) {
	select {
	case <-time.After(5 * time.Second):
		fmt.Fprintf(w, "%s, process %d\n", greeting, os.Getpid())
	case <-r.Context().Done():
	}
}
