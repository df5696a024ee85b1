// Package inject puts the client's script tag into HTML pages as they stream by,
// and leaves every other response alone.
package inject

import (
	"compress/gzip"
	"compress/zlib"
	"io"
	"mime"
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
	started    bool
	page       *page // nil if the response is left alone
	body       io.Writer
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
	return &Writer{ResponseWriter: w, Client: client, request: r, navigation: navigation, body: w}
}

func isNavigation(r *http.Request) bool {
	return !isScripted(r) && (r.Header.Get("Sec-Fetch-Dest") != "" || strings.Contains(r.Header.Get("Accept"), "text/html"))
}

// isScripted recognises a request whose answer a page's own code deals with.
func isScripted(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Dest") {
	case "", "document", "iframe", "frame":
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

// WriteHeader decides whether the response is a page.
func (w *Writer) WriteHeader(code int) {
	if w.started {
		return
	}
	w.started = code >= http.StatusOK
	h := w.Header()
	kind, params, _ := mime.ParseMediaType(h.Get("Content-Type"))
	encoding := strings.ToLower(h.Get("Content-Encoding"))
	switch {
	case kind != "text/html", !w.started, isScripted(w.request),
		code == http.StatusNoContent, code == http.StatusPartialContent, code/100 == 3 && (code == http.StatusNotModified || h.Get("Location") != ""),
		strings.HasPrefix(strings.ToLower(h.Get("Content-Disposition")), "attachment"),
		encoding != "" && encoding != "identity" && encoding != "gzip" && encoding != "deflate":
		w.ResponseWriter.WriteHeader(code)
		return
	case w.request.Method == http.MethodHead:
		if w.navigation { // a GET would have another length
			h.Del("Content-Length")
		}
		w.ResponseWriter.WriteHeader(code)
		return
	}

	w.page = newPage(w, code, params["charset"])
	w.body = w.page
	if encoding == "gzip" || encoding == "deflate" {
		h.Del("Content-Encoding")
		h.Del("Content-Length")
		w.page.length = -1
		w.inflater = newInflater(w.page, func(r io.Reader) (io.Reader, error) {
			if encoding == "gzip" {
				return gzip.NewReader(r)
			}
			return zlib.NewReader(r)
		})
		w.body = w.inflater
	}
}

func (w *Writer) Write(p []byte) (int, error) {
	if !w.started {
		if _, set := w.Header()["Content-Type"]; !set && len(p) > 0 && w.Header().Get("Content-Encoding") == "" {
			w.Header().Set("Content-Type", http.DetectContentType(p)) // as net/http would
		}
		w.WriteHeader(http.StatusOK)
	}
	return w.body.Write(p)
}

// FlushError sends all that can be sent. [http.ResponseController] calls it.
func (w *Writer) FlushError() error {
	w.WriteHeader(http.StatusOK)
	if w.page != nil && !w.page.readyToFlush() {
		return nil
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Flush is for handlers that look for [http.Flusher].
func (w *Writer) Flush() { _ = w.FlushError() }

// Unwrap lets [http.ResponseController] reach the connection.
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Finish writes what is still held back. Call it when the app has returned.
func (w *Writer) Finish() {
	w.WriteHeader(http.StatusOK)
	w.Abandon()
	if w.page != nil {
		w.page.finish()
	}
}

// Abandon frees what the writer holds, also after a panic. It can be repeated.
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
