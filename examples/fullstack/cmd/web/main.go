// Command web shows the queue, and adds to it. It knows nothing of watchd.
package main

import (
	"cmp"
	"log"
	"net/http"
	"os"

	"example.com/fullstack/jobs"
	"example.com/fullstack/views"
)

func main() {
	http.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		if err := views.Home(jobs.All()).Render(r.Context(), w); err != nil {
			log.Print(err)
		}
	})
	http.HandleFunc("POST /jobs", func(w http.ResponseWriter, r *http.Request) {
		if err := jobs.Add(r.FormValue("text")); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		http.Redirect(w, r, "/", http.StatusSeeOther)
	})
	http.Handle("GET /static/", http.StripPrefix("/static/", http.FileServer(http.Dir("static"))))
	log.Fatal(http.ListenAndServe("localhost:"+cmp.Or(os.Getenv("PORT"), "8080"), nil))
}
