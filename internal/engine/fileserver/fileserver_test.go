package fileserver_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// get returns nil if the directory does not answer.
func get(dir, target string, headers ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "http://localhost"+target, nil)
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	if !fileserver.Dir(dir).TryServe(w, r) {
		return nil
	}
	return w
}

func TestPrivateFilesAreNotServed(t *testing.T) {
	private := []string{".env", ".env.local", "prod.env", ".git/config", "certs/site.pem", "certs/site.KEY", "id_rsa", "watchd.toml", "a/.npmrc"}
	project := map[string]string{"outside.txt": "", "root/open.txt": "", "root/.well-known/a.txt": "", "root/a/é b.txt": ""}
	for _, name := range private {
		project["root/"+name] = ""
	}
	root := filepath.Join(testenv.Project(t, project), "root")
	served := []string{"open.txt", ".well-known/a.txt", "a/%C3%A9%20b.txt"}
	for link, target := range map[string]string{"out.txt": "../outside.txt", "up": "..", "settings.txt": ".env", "repo": ".git", "same.txt": "open.txt"} {
		if !testenv.IsWine() && os.Symlink(target, filepath.Join(root, link)) == nil && link == "same.txt" { // Wine lacks symbolic links
			served = append(served, link)
		}
	}
	for _, name := range append(private, "../outside.txt", "%2e%2e/outside.txt", "..%2foutside.txt", "..%5coutside.txt", "a/../../outside.txt",
		"/open.txt", "%2eenv", "id_rsa.", "id_rsa::$DATA", "open.txt%00", "out.txt", "up/outside.txt", "settings.txt", "repo/config", "a/", "a") {
		if w := get(root, "/"+name); w != nil {
			t.Errorf("%s was answered with %d", name, w.Code)
		}
	}
	for _, name := range served {
		if w := get(root, "/"+name); w == nil || w.Code != http.StatusOK {
			t.Errorf("%s was not served", name)
		}
	}
}

func TestContentTypes(t *testing.T) {
	for _, c := range [][3]string{
		{"a.mjs", "a", "text/javascript; charset=utf-8"},
		{"a.CSS", "\ufeffa", "text/css; charset=utf-8"},
		{"a.html", "\xff\xfe<\x00", "text/html; charset=utf-16le"},
		{"a.html", "\x00<\x00p", "text/html; charset=utf-16be"},
		{"a.html", "caf\xe9", "text/html"},
		{"a.wasm", "\x00asm", "application/wasm"},
		{"a.svg", "<svg/>", "image/svg+xml"},
		{"a.woff2", "", "font/woff2"},
		{"LICENSE", "text", "text/plain; charset=utf-8"},
	} {
		w := get(testenv.Project(t, map[string]string{c[0]: c[1]}), "/"+c[0])
		if got := w.Header().Get("Content-Type"); got != c[2] || w.Body.String() != c[1] {
			t.Errorf("%q: %s %q", c, got, w.Body)
		}
	}
}

func TestRangesValidatorsAndDirectories(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"a.txt": "0123456789", "film.mp4": strings.Repeat("x", 5<<20) + "end", "docs/index.html": "docs"})
	expect := func(want, target string, headers ...string) {
		t.Helper()
		w := get(dir, target, headers...)
		if got := fmt.Sprint(w.Code, " ", w.Header().Get("Location"), w.Body); !strings.HasPrefix(got, want) {
			t.Errorf("%s %q: %.50q, want %q", target, headers, got, want)
		}
	}
	expect("206 234", "/a.txt", "Range", "bytes=2-4")
	expect("206 end", "/film.mp4", "Range", "bytes=-3")
	expect("302 /docs/?a=1", "/docs?a=1")
	expect("200 docs", "/docs/")

	h := get(dir, "/a.txt").Header()
	if h.Get("Cache-Control") != "no-cache" || h.Get("Last-Modified") != "" {
		t.Errorf("header = %v", h)
	}
	expect("304", "/a.txt", "If-None-Match", h.Get("Etag"))
	before, _ := os.Stat(filepath.Join(dir, "a.txt"))
	testenv.Write(t, dir, "a.txt", "9876543210")
	if err := os.Chtimes(filepath.Join(dir, "a.txt"), before.ModTime(), before.ModTime()); err != nil {
		t.Fatal(err)
	}
	expect("200 9876543210", "/a.txt", "If-None-Match", h.Get("Etag"))
}
