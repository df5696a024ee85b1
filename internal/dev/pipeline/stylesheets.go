package pipeline

import (
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// Stylesheets are those that a service generates for the app, such as Tailwind's output. They change a moment after the
// template that the user has saved, and must reach the page without another reload. It is safe for concurrent use.
type Stylesheets struct {
	all []string

	mu sync.Mutex
	// embedded maps those that are compiled into the app to whether watchd has served them in its place.
	embedded map[string]bool
}

// noteInputs records which of them the last build has read.
func (s *Stylesheets) noteInputs(files []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	embedded := map[string]bool{}
	for _, file := range s.all {
		if slices.Contains(files, file) {
			embedded[file] = s.embedded[file]
		}
	}
	s.embedded = embedded
}

// EmbeddedFor returns the embedded stylesheet that a URL path asks for, or "". The caller has to serve it.
// Apps mount their files under prefixes of their own, so the file's name decides, with its folder if the URL has several.
func (s *Stylesheets) EmbeddedFor(urlPath string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	for file := range s.embedded {
		sameFolder := path.Base(path.Dir(urlPath)) == filepath.Base(filepath.Dir(file))
		if path.Base(urlPath) == filepath.Base(file) && (sameFolder || strings.Count(urlPath, "/") <= 2) {
			s.embedded[file] = true
			return file
		}
	}
	return ""
}

// canSwap reports whether a file is one of them, and pages get its new content without a build.
func (s *Stylesheets) canSwap(file string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	served, isEmbedded := s.embedded[file]
	return slices.Contains(s.all, file) && (!isEmbedded || served)
}
