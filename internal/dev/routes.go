package dev

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/proc/relay"
)

// A route says who answers the paths below one prefix: an app, or a server from [proxy].
type route struct {
	app   *app
	proxy *relay.Relay
	strip bool
}

// makeRoutes returns the project's routes, by their prefixes without the last slash.
func (p *project) makeRoutes() map[string]route {
	routes := map[string]route{}
	for _, m := range p.members {
		for _, r := range m.plan.Routes {
			routes[strings.TrimSuffix(r.Prefix, "/")] = route{app: m.app, strip: r.Strip}
		}
	}
	for prefix, target := range p.config.Proxy {
		parsed, _ := url.Parse(target) // the configuration has checked it
		routes[strings.TrimSuffix(prefix, "/")] = route{proxy: relay.New(relay.Options{Target: parsed, OnError: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, fmt.Sprintf("watchd: the proxy for %s cannot reach %s: %v", prefix, parsed.Host, err), http.StatusBadGateway)
		}})}
	}
	return routes
}

// routeFor returns the route with the longest prefix of a path, in whole segments. It is zero if there is none.
func (p *project) routeFor(path string) (prefix string, r route) {
	for len(p.routes) > 0 {
		if r, ok := p.routes[path]; ok {
			return path, r
		}
		cut := strings.LastIndexByte(path, '/')
		if cut < 0 {
			break
		}
		path = path[:cut]
	}
	return "", route{}
}

// route returns the handler for a request, or nil if it is the main app's.
func (s *Server) route(r *http.Request) http.Handler {
	s.pageParts.record(r)
	p := s.project.Load()
	prefix, found := p.routeFor(r.URL.Path)
	// On a port that watchd holds for an app, that app has what nothing else claims, and gets its paths whole.
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok && local.Port != s.port && found.proxy == nil {
		if owner := s.ports.ownerOf(local.Port); owner != nil && (prefix == "" || owner == found.app) {
			found = route{app: owner}
		}
	}
	if found.strip {
		r.URL.Path, r.URL.RawPath = "/"+strings.TrimPrefix(r.URL.Path[len(prefix):], "/"), strings.TrimPrefix(r.URL.RawPath, prefix)
	}
	switch {
	case found.proxy != nil:
		return found.proxy
	case found.app != nil && found.app != s.main:
		return found.app.handler
	}
	return s.embeddedStylesheet(r)
}

// embeddedStylesheet answers from the disk for a generated stylesheet that the app has embedded. Otherwise each new
// class would need a second build, and a second reload of the page. It returns nil for any other request.
func (s *Server) embeddedStylesheet(r *http.Request) http.Handler {
	if r.Method != http.MethodGet || !strings.HasSuffix(r.URL.Path, ".css") {
		return nil
	}
	sheets := s.project.Load().main.Stylesheets
	file := sheets.EmbeddedFor(r.URL.Path)
	if file == "" {
		return nil
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !fileserver.Dir(filepath.Dir(file)).ServeFile(w, r, "/"+filepath.Base(file)) {
			http.NotFound(w, r)
		}
	})
}

// Paths lists a path of each service that has one, for requests that reach every app.
func (s *Server) Paths() (paths []string) {
	for _, m := range s.project.Load().members {
		for _, r := range m.plan.Routes {
			paths = append(paths, r.Prefix)
		}
	}
	slices.Sort(paths)
	return paths
}
