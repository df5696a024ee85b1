// Package url provides URL and URLSearchParams.
package url

import (
	"cmp"
	"embed"
	"strings"
	"sync"
	"unicode"

	"github.com/grafana/sobek"
	whatwg "github.com/nlnwa/whatwg-url/url"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "url",
		Globals: []string{"URL", "URLSearchParams"},
		Host:    host,
		Script:  webapi.NewScript("url", sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	return webapi.Members{
		"parse": func(call sobek.FunctionCall) sobek.Value {
			var base *whatwg.Url
			if text := call.Argument(1); !sobek.IsUndefined(text) {
				base = Parse(text.String(), nil)
				if base == nil {
					return sobek.Null()
				}
			}
			if u := Parse(call.Argument(0).String(), base); u != nil {
				return realm.Wrap(u)
			}
			return sobek.Null()
		},
		"get": func(call sobek.FunctionCall) sobek.Value {
			return rt.ToValue(get(webapi.Unwrap[*whatwg.Url](call.Argument(0)), call.Argument(1).String()))
		},
		"set": func(u sobek.Value, part, value string) { set(webapi.Unwrap[*whatwg.Url](u), part, value) },
		"parseQuery": func(query string) sobek.Value {
			var pairs []any
			for field := range strings.SplitSeq(query, "&") {
				if field != "" {
					name, value, _ := strings.Cut(field, "=")
					pairs = append(pairs, rt.NewArray(unescapeField(name), unescapeField(value)))
				}
			}
			return rt.NewArray(pairs...)
		},
		"escapeField": escapeField,
	}
}

// Parse reads a URL as the URL Standard does, and returns nil if it is invalid.
// The base may be nil.
func Parse(input string, base *whatwg.Url) *whatwg.Url {
	u, err := newParser().BasicParser(input, base, nil, whatwg.NoState)
	if err != nil {
		return nil
	}
	// The standard escapes a space that ends an opaque path; the library does not.
	if u.OpaquePath() && strings.HasSuffix(u.Pathname(), " ") {
		href, end := u.Href(false), len(u.Protocol())+len(u.Pathname())
		return Parse(href[:end-1]+"%20"+href[end:], nil)
	}
	return u
}

// newParser returns a parser that follows the current standard where the library does not: it
// escapes ^ in paths, and takes an ASCII host as it is even if its Punycode is invalid. Each
// URL keeps its parser, and its setters use it.
func newParser() whatwg.Parser {
	var hidden string // the host that is being parsed, while its "xn--" is hidden from the library
	hide := func(u *whatwg.Url, host string) string {
		hidden = strings.ToLower(host)
		needsMapping := strings.ContainsFunc(host, func(r rune) bool { return r == '%' || r > unicode.MaxASCII })
		if needsMapping || !u.IsSpecialScheme() || !strings.Contains(hidden, "xn--") {
			hidden = ""
			return host
		}
		return strings.ReplaceAll(hidden, "xn--", "xn")
	}
	return whatwg.NewParser(
		whatwg.WithPathPercentEncodeSet(pathEscapes()),
		whatwg.WithPreParseHostFunc(hide),
		whatwg.WithPostParseHostFunc(func(_ *whatwg.Url, host string) string { return cmp.Or(hidden, host) }),
	)
}

var pathEscapes = sync.OnceValue(func() *whatwg.PercentEncodeSet { return whatwg.PathPercentEncodeSet.Set('^') })

func get(u *whatwg.Url, part string) string {
	switch part {
	case "origin":
		return Origin(u)
	case "protocol":
		return u.Protocol()
	case "username":
		return u.Username()
	case "password":
		return u.Password()
	case "host":
		return u.Host()
	case "hostname":
		return u.Hostname()
	case "port":
		return u.Port()
	case "pathname":
		return u.Pathname()
	case "search":
		return u.Search()
	case "hash":
		return u.Hash()
	}
	return u.Href(false)
}

func set(u *whatwg.Url, part, value string) {
	switch part {
	case "protocol":
		u.SetProtocol(value)
	case "username":
		u.SetUsername(value)
	case "password":
		u.SetPassword(value)
	case "host":
		u.SetHost(value)
	case "hostname":
		u.SetHostname(value)
	case "port":
		u.SetPort(value)
	case "pathname":
		u.SetPathname(value)
	case "search":
		u.SetSearch(value)
	case "hash":
		u.SetHash(value)
	}
}

// Origin is the serialized origin of u, or "null" if that is opaque.
func Origin(u *whatwg.Url) string {
	switch u.Scheme() {
	case "http", "https", "ws", "wss", "ftp":
		return u.Scheme() + "://" + u.Host()
	case "blob":
		if inner := Parse(u.Pathname(), nil); inner != nil && (inner.Scheme() == "http" || inner.Scheme() == "https") {
			return Origin(inner)
		}
	}
	return "null"
}
