// Package fileserver serves the files of one directory, and nothing that a
// project keeps private.
package fileserver

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// maxHashed is the file size above which the ETag comes from the size and the time, and not from the content.
const maxHashed = 4 << 20

// A Dir is a directory to serve. It need not exist.
type Dir string

// Open opens the regular file at a URL path, if it may be served.
func (d Dir) Open(urlPath string) (*os.File, fs.FileInfo, bool) {
	name := strings.TrimPrefix(urlPath, "/")
	if !fs.ValidPath(name) || IsPrivate(name) {
		return nil, nil, false
	}
	root, err := os.OpenRoot(string(d))
	if err != nil {
		return nil, nil, false
	}
	defer root.Close()
	info, err := root.Stat(name)
	if err != nil || !info.Mode().IsRegular() || d.linksToPrivate(name) {
		return nil, nil, false
	}
	f, err := root.Open(name)
	return f, info, err == nil
}

func (d Dir) linksToPrivate(name string) bool {
	root, _ := paths.Resolve(string(d))
	target, _ := paths.Resolve(filepath.Join(root, name))
	rel, err := filepath.Rel(root, target)
	return err != nil || IsPrivate(filepath.ToSlash(rel))
}

// IsPrivate recognises hidden files such as .env and .git, keys, and watchd's own settings.
func IsPrivate(name string) bool {
	if strings.ContainsAny(name, "\\:\x00") {
		return true
	}
	for part := range strings.SplitSeq(strings.ToLower(name), "/") {
		part = strings.TrimRight(part, ". ") // as Windows does
		switch path.Ext(part) {
		case ".pem", ".key", ".p12", ".pfx", ".jks", ".keystore", ".ppk", ".env":
			return true
		}
		switch part {
		case "", "id_rsa", "id_dsa", "id_ecdsa", "id_ed25519", "watchd.toml":
			return true
		case ".well-known", ".pnpm":
		default:
			if part[0] == '.' {
				return true
			}
		}
	}
	return false
}

// TryServe answers a GET or HEAD for a file, or for a directory with an
// index.html, and reports whether there was one.
func (d Dir) TryServe(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return false
	}
	if strings.HasSuffix(r.URL.Path, "/") {
		return d.ServeFile(w, r, r.URL.Path+"index.html")
	}
	if d.ServeFile(w, r, r.URL.Path) {
		return true
	}
	f, _, isDir := d.Open(r.URL.Path + "/index.html")
	if isDir { // relative links need the slash
		_ = f.Close()
		http.Redirect(w, r, (&url.URL{Path: r.URL.Path + "/", RawQuery: r.URL.RawQuery}).String(), http.StatusFound)
	}
	return isDir
}

// ServeFile answers with the file at a URL path, and reports whether there was one.
func (d Dir) ServeFile(w http.ResponseWriter, r *http.Request, urlPath string) bool {
	f, info, ok := d.Open(urlPath)
	if !ok {
		return false
	}
	defer f.Close()
	if info.Size() > maxHashed {
		serve(w, r, contentType(urlPath), fmt.Sprintf(`"%x-%x"`, info.Size(), info.ModTime().UnixNano()), f)
		return true
	}
	content, err := io.ReadAll(f)
	if err != nil {
		http.Error(w, "cannot read the file", http.StatusInternalServerError)
		return true
	}
	ServeBytes(w, r, urlPath, content)
	return true
}

// ServeBytes answers with content, as a file of that name.
func ServeBytes(w http.ResponseWriter, r *http.Request, name string, content []byte) {
	sum := sha256.Sum256(content)
	serve(w, r, withCharset(contentType(name), content), fmt.Sprintf(`"%x"`, sum[:12]), bytes.NewReader(content))
}

// serve answers with content and an ETag. It sends no Last-Modified, which counts whole seconds and so would
// hide a second save within the same second.
func serve(w http.ResponseWriter, r *http.Request, kind, etag string, content io.ReadSeeker) {
	if kind != "" {
		w.Header().Set("Content-Type", kind)
	}
	w.Header().Set("Etag", etag)
	w.Header().Set("Cache-Control", "no-cache")
	http.ServeContent(w, r, "", time.Time{}, content)
}

// withCharset corrects a content type that says UTF-8 if the content is not UTF-8. Browsers trust the header
// over the encoding that a file declares.
func withCharset(kind string, content []byte) string {
	bare, claimed := strings.CutSuffix(kind, "; charset=utf-8")
	order, wide := textfile.UTF16(content)
	switch {
	case claimed && wide && order == unicode.LittleEndian:
		return bare + "; charset=utf-16le"
	case claimed && wide:
		return bare + "; charset=utf-16be"
	case claimed && !utf8.Valid(content):
		return bare
	}
	return kind
}

// contentType returns the type for a file name. It overrides the system's table for the extensions that
// systems lack or get wrong.
func contentType(name string) string {
	ext := strings.ToLower(path.Ext(name))
	switch ext {
	case ".js", ".mjs", ".cjs":
		return "text/javascript; charset=utf-8"
	case ".css":
		return "text/css; charset=utf-8"
	case ".ts", ".tsx", ".jsx", ".md":
		return "text/plain; charset=utf-8"
	case ".map":
		return "application/json"
	case ".webmanifest":
		return "application/manifest+json"
	case ".woff", ".woff2", ".ttf", ".otf":
		return "font/" + ext[1:]
	}
	return mime.TypeByExtension(ext)
}
