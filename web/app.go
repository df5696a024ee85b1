package web

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/rpcstream"
	"github.com/watchd-dev/watchd/web/internal/inject"
)

// maxWaiting is how many requests may wait for a build at once.
const maxWaiting = 5000

// ServeHTTP passes a request to the current generation, or makes it wait for one.
func (g *Gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s := g.server
	if s.opts.Settle != nil {
		s.opts.Settle()
	}
	stamped := &stampWriter{ResponseWriter: w, gate: g.gate, revalidate: isPagePart(r)}
	if stamped.revalidate {
		r.Header.Del("If-Modified-Since") // it counts whole seconds, and so would miss a second save within one
	}
	page := inject.New(stamped, r, inject.Client{Script: prefix + "/client.js", Socket: prefix + "/ws", HideBadge: s.opts.HideBadge})
	defer page.Abandon()
	try := func(v *view) bool {
		stamped.generation, page.Client.Revision = v.generation, s.hub.revision()
		return v.app != nil && v.app.TryServeHTTP(page, r)
	}
	if v := g.gate.current.Load(); v.holding || !try(v) {
		if problem := g.wait(r, v, try); problem != "" {
			g.unavailable(page, r, problem)
		}
	}
	page.Finish()
}

// wait retries until a generation takes the request, or says why none will.
func (g *Gate) wait(r *http.Request, first *view, try func(*view) bool) (problem string) {
	defer g.gate.waiting.Add(-1)
	if g.gate.waiting.Add(1) > maxWaiting {
		return fmt.Sprintf("%d requests are waiting for the build already", maxWaiting)
	}
	timeout := time.NewTimer(g.server.opts.Patience)
	defer timeout.Stop()
	for late := false; ; {
		v := g.gate.current.Load()
		if (!v.holding || v.releases > first.releases || late || v.closed) && try(v) {
			return ""
		}
		switch {
		case v.closed:
			return "the server is stopping"
		case late:
			return fmt.Sprintf("the app was not ready within %v", g.server.opts.Patience)
		case !v.holding && v.app == nil:
			return "the app is not running"
		}
		select {
		case <-v.replaced:
		case <-timeout.C:
			late = true
		case <-r.Context().Done():
			return "the request was cancelled"
		}
	}
}

// unavailable answers a request that no generation can take. An HTML answer includes the client, so the page
// recovers by itself.
func (g *Gate) unavailable(w *inject.Writer, r *http.Request, problem string) {
	status, code := g.server.status(), http.StatusServiceUnavailable
	if g.errors != nil {
		status.Errors = g.errors()
	}
	if len(status.Errors) > 0 {
		code = http.StatusInternalServerError
	}
	w.Client.Revision = status.Revision
	writeErrors(w, r, code, errorReport{Title: problem, Errors: status.Errors})
}

// WriteErrors answers a request that failed. A browser gets a page that shows the errors in the overlay, a call of
// gRPC gets the status "unavailable", and any other client gets text.
func WriteErrors(w http.ResponseWriter, r *http.Request, code int, title string, errs []Error) {
	writeErrors(w, r, code, errorReport{Title: title, Errors: errs, Overlay: true})
}

// An errorReport fills in error.html.
type errorReport struct {
	Title   string
	Errors  []Error
	Overlay bool // the page carries the errors for the overlay, since they are not in the status
}

func writeErrors(w http.ResponseWriter, r *http.Request, code int, report errorReport) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if strings.Contains(r.Header.Get("Accept"), "text/html") {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.WriteHeader(code)
		_ = errorPage().Execute(w, report)
		return
	}
	lines := []string{"watchd: " + report.Title}
	for _, e := range report.Errors {
		lines = append(lines, strings.TrimSpace(e.String()+"\n"+e.Detail))
	}
	if text := strings.Join(lines, "\n"); !rpcstream.WriteUnavailable(w, r, text) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.WriteHeader(code)
		fmt.Fprintln(w, text)
	}
}

// isPagePart reports whether a browser is requesting a script, style, image or font for a page. Browsers send
// Sec-Fetch-Dest only to localhost and over TLS, so elsewhere the extension decides.
func isPagePart(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Dest") {
	case "script", "style", "image", "font", "worker":
		return true
	case "":
		return r.Referer() != "" && slices.Contains([]string{".js", ".mjs", ".css"}, path.Ext(r.URL.Path))
	}
	return false
}

// A stampWriter adds the generation and its staleness when the header is sent.
type stampWriter struct {
	http.ResponseWriter
	gate       *gate
	generation int
	revalidate bool // a reload must not find the response in the browser's cache
	stamped    bool
}

func (w *stampWriter) stamp() {
	if w.stamped || w.generation == 0 {
		return
	}
	w.stamped = true
	if w.revalidate && !strings.Contains(w.Header().Get("Cache-Control"), "no-store") {
		w.Header().Set("Cache-Control", "no-cache")
	}
	w.Header().Set("X-Watchd-Generation", strconv.Itoa(w.generation))
	if now := w.gate.current.Load(); now.stale || now.generation != w.generation {
		w.Header().Set("X-Watchd-Stale", "1")
	}
}

func (w *stampWriter) WriteHeader(code int) {
	if code >= http.StatusOK {
		w.stamp()
	}
	w.ResponseWriter.WriteHeader(code)
}

func (w *stampWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	w.stamp()
	return http.NewResponseController(w.ResponseWriter).Hijack()
}

func (w *stampWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
