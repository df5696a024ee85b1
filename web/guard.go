package web

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// checkHost stops DNS rebinding: a name that somebody else controls can be made
// to point here, and their page would then be of the same origin.
func (s *Server) checkHost(w http.ResponseWriter, r *http.Request) bool {
	name := hostName(r.Host)
	if isLocal(name) || s.allowed(name) {
		return true
	}
	http.Error(w, fmt.Sprintf("watchd does not answer to the host name %q. If it is yours, pass --allow-host %s", name, name), http.StatusForbidden)
	return false
}

func hostName(hostport string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostport}).Hostname()), ".")
}

func isLocal(name string) bool {
	_, err := netip.ParseAddr(name)
	return err == nil || name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost")
}

func (s *Server) allowed(name string) bool { return s.opts.AllowHost != nil && s.opts.AllowHost(name) }

// sameOrigin keeps other sites' pages from the websocket and from every action.
// They may send a plain GET, but with no CORS header they cannot read its answer.
func (s *Server) sameOrigin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if harmless := r.Method == http.MethodGet && r.Header.Get("Upgrade") == ""; !harmless && s.crossOrigin(r) {
			http.Error(w, "this request comes from another site. Behind a proxy, pass its name with --allow-host", http.StatusForbidden)
			return
		}
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}

func (s *Server) crossOrigin(r *http.Request) bool {
	if r.Header.Get("Origin") == "" {
		site := r.Header.Get("Sec-Fetch-Site")
		return site == "cross-site" || site == "same-site"
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	if err != nil || origin.Host == "" {
		return true
	}
	// A proxy may have replaced Host. A page cannot set X-Forwarded-Host itself.
	name := hostName(origin.Host)
	forwarded := isLocal(name) && strings.EqualFold(origin.Host, r.Header.Get("X-Forwarded-Host"))
	return !strings.EqualFold(origin.Host, r.Host) && !forwarded && !s.allowed(name)
}
