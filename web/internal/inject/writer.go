// Package inject puts the client's script tag into HTML pages as they stream by,
// and leaves every other response alone. The exception is a navigation that fails
// with plain text or no body: it becomes a page, so that it recovers by itself.
package inject

import (
	"bufio"
	"cmp"
	"io"
	"mime"
	"net"
	"net/http"
	"strconv"
	"strings"
)

// A Client is what a page is to load.
type Client struct {
	Script, Socket string // paths
	Revision       string
	HideBadge      bool
}

// A Writer is the [http.ResponseWriter] that an app writes to.
type Writer struct {
	http.ResponseWriter
	// Client may be changed until the header is written.
	Client Client

	request    *http.Request
	navigation bool
	code       int       // 0 until the app has chosen one
	body       io.Writer // nil until it is known whether the response is a page
	page       *page     // nil if it is not
	inflater   *inflater
}

// New wraps w. For a navigation it also changes r, so that the app answers with a
// whole page in an encoding that can be read.
func New(w http.ResponseWriter, r *http.Request, client Client) *Writer {
	navigation := isNavigation(r)
	if navigation {
		r.Header.Del("If-None-Match") // a cached page would carry an old revision
		r.Header.Del("If-Modified-Since")
		if accepted := r.Header.Get("Accept-Encoding"); strings.Contains(accepted, "gzip") {
			r.Header.Set("Accept-Encoding", "gzip")
		} else {
			r.Header.Del("Accept-Encoding")
		}
	}
	return &Writer{ResponseWriter: w, Client: client, request: r, navigation: navigation}
}

func isNavigation(r *http.Request) bool {
	return !isScripted(r) && (r.Header.Get("Sec-Fetch-Dest") != "" || strings.Contains(r.Header.Get("Accept"), "text/html"))
}

// isScripted recognises a request whose answer a page's own code deals with.
func isScripted(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Dest") {
	case "", "document", "iframe", "frame":
	case "empty": // a service worker that passes a navigation on keeps only its mode
		return r.Header.Get("Sec-Fetch-Mode") != "navigate"
	default:
		return true
	}
	for _, name := range []string{"Hx-Request", "Turbo-Frame", "X-Turbo-Request-Id", "X-Requested-With"} {
		// Android's web views send their package name in the last one.
		if value := r.Header.Get(name); value != "" && (name != "X-Requested-With" || value == "XMLHttpRequest") {
			return true
		}
	}
	return false
}

// WriteHeader decides whether the response is a page, unless only its body can tell.
func (w *Writer) WriteHeader(code int) {
	switch {
	case w.code != 0:
	case code < http.StatusOK:
		w.ResponseWriter.WriteHeader(code)
	case w.navigation && w.Header().Get("Content-Type") == "" && w.Header().Get("Content-Encoding") == "":
		w.code = code
	default:
		w.code = code
		w.start()
	}
}

func (w *Writer) start() {
	w.body = w.ResponseWriter
	h := w.Header()
	kind, params, _ := mime.ParseMediaType(h.Get("Content-Type"))
	charset := strings.ToLower(params["charset"])
	failure := w.navigation && w.code >= http.StatusBadRequest && (kind == "" || kind == "text/plain") && !strings.HasPrefix(charset, "utf-16")
	open, readable := decompressor(h.Get("Content-Encoding"))
	if kind != "text/html" && !failure || !readable || !w.isShown() {
		w.ResponseWriter.WriteHeader(w.code)
		return
	}
	if w.request.Method == http.MethodHead {
		if w.navigation { // a GET would have another length
			h.Del("Content-Length")
		}
		w.ResponseWriter.WriteHeader(w.code)
		return
	}

	if open != nil || failure {
		h.Del("Content-Encoding")
		h.Del("Content-Length")
	}
	w.page = newPage(w, w.code, charset)
	w.body = w.page
	if failure {
		h.Set("Content-Type", mime.FormatMediaType("text/html", map[string]string{"charset": cmp.Or(charset, "utf-8")}))
		w.body = newTextPage(w.page)
	}
	if open != nil {
		w.inflater = newInflater(w.body, open)
		w.body = w.inflater
	}
}

// isShown reports whether a browser would display the whole body.
func (w *Writer) isShown() bool {
	switch w.code {
	case http.StatusNoContent, http.StatusResetContent, http.StatusPartialContent, http.StatusNotModified:
		return false
	}
	redirect := w.code/100 == 3 && w.Header().Get("Location") != ""
	download := strings.HasPrefix(strings.ToLower(w.Header().Get("Content-Disposition")), "attachment")
	return !redirect && !download && !isScripted(w.request)
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.body == nil {
		w.code = cmp.Or(w.code, http.StatusOK)
		if len(p) == 0 {
			return 0, nil
		}
		// net/http guesses a missing type. Where it is told not to, a browser does.
		_, set := w.Header()["Content-Type"]
		browserGuesses := w.navigation && w.Header().Get("Content-Type") == "" && w.Header().Get("X-Content-Type-Options") == ""
		if (!set || browserGuesses) && w.Header().Get("Content-Encoding") == "" {
			w.Header().Set("Content-Type", http.DetectContentType(p))
		}
		w.start()
	}
	return w.body.Write(p)
}

// FlushError sends all that can be sent. [http.ResponseController] calls it.
func (w *Writer) FlushError() error {
	w.WriteHeader(http.StatusOK)
	if w.body == nil || w.page != nil && !w.page.readyToFlush() {
		return nil
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Hijack is for handlers that look for [http.Hijacker]. Nothing is written after it.
func (w *Writer) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil {
		w.code, w.body, w.page = http.StatusSwitchingProtocols, w.ResponseWriter, nil
	}
	return conn, buffered, err
}

// Flush is for handlers that look for [http.Flusher].
func (w *Writer) Flush() { _ = w.FlushError() }

// Unwrap lets [http.ResponseController] reach the connection.
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Finish writes what is still held back. Call it when the app has returned.
func (w *Writer) Finish() {
	w.WriteHeader(http.StatusOK)
	if w.body == nil {
		w.start()
	}
	w.Abandon()
	if w.page != nil {
		w.page.finish()
	}
}

// Abandon frees what the writer holds. It is meant to be deferred, so that it also runs after a panic. It can
// be repeated.
func (w *Writer) Abandon() {
	if w.inflater != nil {
		w.inflater.stop()
	}
}

func declaredLength(h http.Header) int {
	if n, err := strconv.Atoi(h.Get("Content-Length")); err == nil {
		return n
	}
	return -1
}
