package dev

import (
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// maxPageParts bounds the memory of an app that serves ever new images.
const maxPageParts = 10000

// pageParts remembers the names of the stylesheets and images that have been asked for, so that
// watchd claims to have swapped only a file that a page uses. The zero value is ready for concurrent use.
type pageParts struct {
	mu    sync.Mutex
	names map[string]bool
}

func (p *pageParts) record(r *http.Request) {
	if !filekind.IsStyleOrImage(r.URL.Path) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.names == nil || len(p.names) >= maxPageParts {
		p.names = map[string]bool{}
	}
	p.names[path.Base(r.URL.Path)] = true
}

// wasRequested reports whether a file has been asked for. Nothing says how the app maps URLs to
// files, so this goes by the file's own name, which may have had a hash added before its extension.
func (p *pageParts) wasRequested(file string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	name, ext := path.Base(file), path.Ext(file)
	for requested := range p.names {
		hash, ok := strings.CutPrefix(strings.TrimSuffix(requested, ext), strings.TrimSuffix(name, ext))
		if requested == name || ok && path.Ext(requested) == ext && len(hash) > 6 && strings.ContainsAny(hash[:1], ".-_") {
			return true
		}
	}
	return false
}

// unusedFiles returns those of the changed files that no page has loaded, by itself or in a bundle.
func (a *app) unusedFiles(names []string) []string {
	bundled := a.pipeline.Inputs().Files
	unused := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return a.server.pageParts.wasRequested(name) || slices.Contains(bundled, a.server.config().Path(name))
	})
	if len(unused) == 0 {
		return nil
	}
	return unused
}
