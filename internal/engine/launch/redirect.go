package launch

import (
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// TryServeHTTP passes a request to the instance, unless that takes no more.
func (in *Instance) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	defer in.mentionTLS()
	if in.setup.Config.AppPort != 0 { // that port is not private: it outlasts the generation
		return in.proxy.TryServeHTTP(w, r)
	}
	return in.proxy.TryServeHTTP(&redirectWriter{w, r, in.port}, r)
}

// A redirectWriter keeps the app's private port, which ends at the next save, out of redirects.
type redirectWriter struct {
	http.ResponseWriter
	request *http.Request
	port    int
}

func (w *redirectWriter) WriteHeader(code int) {
	for _, name := range []string{"Location", "Content-Location", "Hx-Redirect"} {
		if values := w.Header()[name]; len(values) == 1 {
			values[0] = publicLocation(values[0], w.request, w.port)
		}
	}
	w.ResponseWriter.WriteHeader(code)
}

func (w *redirectWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// publicLocation replaces a host that names the private port by the one that the client used.
// The rest of the location stays as it is, byte for byte.
func publicLocation(location string, r *http.Request, port int) string {
	u, err := url.Parse(location)
	if err != nil || u.Port() != strconv.Itoa(port) || !isThisMachine(u.Hostname(), r) {
		return location
	}
	start, rest, _ := strings.Cut(location, u.Host)
	if u.Scheme == "http" && (r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https") {
		start = "https" + start[len("http"):]
	}
	return start + r.Host + rest
}

func isThisMachine(host string, r *http.Request) bool {
	addr, err := netip.ParseAddr(host)
	return err == nil && (addr.IsLoopback() || addr.IsUnspecified()) || host == "" ||
		strings.EqualFold(host, "localhost") || strings.EqualFold(host, (&url.URL{Host: r.Host}).Hostname())
}
