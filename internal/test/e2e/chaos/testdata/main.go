// Command app answers with one word from each of two packages.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"time"

	"app/lib/deep"
)

func main() {
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/events":
			w.Header().Set("Content-Type", "text/event-stream")
			fmt.Fprint(w, "data: open\n\n")
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
			return
		case "/work":
			fmt.Printf("ran %s;\n", r.URL.Query().Get("id"))
			_, _ = io.Copy(io.Discard, r.Body)
			time.Sleep(3 * time.Millisecond)
		}
		fmt.Fprint(w, a(), " ", deep.B())
	})))
}
