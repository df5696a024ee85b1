package word

import (
	"fmt"
	"net/http"
)

// Write begins a page.
func Write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	fmt.Fprint(w, "<!doctype html><title>chi</title>")
	fmt.Fprintf(w, "<p>%s</p>", "WORD")
}

// Finish ends a page. It comes after Write, so that it moves when a line is added there.
func Finish(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintf(w, "<footer>%s</footer>", r.Proto)
}
