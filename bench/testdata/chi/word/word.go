package word

import (
	"fmt"
	"net/http"
)

// Write begins a page.
func Write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	fmt.Fprintf(w, "<!doctype html><title>%s</title>", "WORD")
}
