package main

import (
	"log"
	"net/http"
	"os"

	"github.com/a-h/templ"
)

func main() {
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), templ.Handler(page("/"))))
}
