package main

import (
	"html/template"
	"log"
	"net/http"
	"os"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"app/word"
)

func main() {
	page := template.Must(template.ParseFiles("templates/page.html"))
	r := chi.NewRouter()
	r.Use(middleware.Recoverer)
	r.Get("/", func(w http.ResponseWriter, r *http.Request) {
		word.Write(w)
		_ = page.Execute(w, r.URL.Path)
		word.Finish(w, r)
	})
	mount(r)
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), r))
}
