package dev

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/proc/relay"
	"github.com/watchd-dev/watchd/internal/proc/rpcstream"
	"github.com/watchd-dev/watchd/internal/project/config"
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
	for prefix, proxy := range p.config.Proxies() {
		routes[strings.TrimSuffix(prefix, "/")] = route{proxy: newProxy(prefix, proxy), strip: proxy.Strip}
	}
	return routes
}

func newProxy(prefix string, proxy config.Proxy) *relay.Relay {
	target, _ := url.Parse(proxy.Target) // the configuration has checked it
	return relay.New(relay.Options{Target: target, Host: proxy.Host, Insecure: proxy.Insecure, OnError: func(w http.ResponseWriter, r *http.Request, err error) {
		message := fmt.Sprintf("watchd: the proxy for %s cannot reach %s: %v", prefix, target.Host, err)
		if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
			message += fmt.Sprintf(". To accept a development certificate, write %q = { target = %q, insecure = true }", prefix, proxy.Target)
		}
		if !rpcstream.WriteUnavailable(w, r, message) {
			http.Error(w, message, http.StatusBadGateway)
		}
	}})
}

// stripPrefix takes whole segments off the start of a request's path, and keeps the rest as the client wrote it.
func stripPrefix(u *url.URL, prefix string) {
	u.Path = cmp.Or(u.Path[len(prefix):], "/")
	segments := strings.SplitAfterN(u.RawPath, "/", strings.Count(prefix, "/")+2)
	u.RawPath = "/" + segments[len(segments)-1] // it is ignored unless it stands for Path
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
		stripPrefix(r.URL, prefix)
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
