package inject

import (
	"regexp"
	"slices"
	"strings"
)

// An allowance loosens a Content-Security-Policy for the client, and no further.
// The client needs its script and its websocket; its styles are constructed
// sheets, which no policy governs.
type allowance struct {
	nonce  string
	client Client
	hosts  []string
}

type directive []string // the name, then the sources

func (a allowance) loosen(header string) string {
	policies := strings.Split(header, ",")
	for i, text := range policies {
		var policy []directive
		for part := range strings.SplitSeq(text, ";") {
			if d := strings.FieldsFunc(part, isSpace); len(d) > 0 {
				policy = append(policy, d)
			}
		}
		policy = extend(policy, a.forScript, "script-src-elem", "script-src")
		policy = extend(policy, a.forSocket, "connect-src")
		parts := make([]string, len(policy))
		for i, d := range policy {
			parts[i] = strings.Join(d, " ")
		}
		policies[i] = strings.Join(parts, "; ")
	}
	return strings.Join(policies, ", ")
}

func isSpace(r rune) bool { return strings.ContainsRune(whitespace, r) }

// asciiLower lowers only ASCII letters, as a browser does. Unicode case folding would treat "ſ" as "s".
func asciiLower(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}

// extend adds sources to the first of the named directives that the policy has.
// If default-src stands in for them, it is copied, so that it stays as strict for all else.
func extend(policy []directive, more func(directive) []string, names ...string) []directive {
	for _, name := range append(names, "default-src") {
		i := slices.IndexFunc(policy, func(d directive) bool { return asciiLower(d[0]) == name })
		if i < 0 {
			continue
		}
		d := slices.DeleteFunc(slices.Clone(policy[i]), func(source string) bool { return asciiLower(source) == "'none'" })
		d = append(d, more(d)...)
		if name == "default-src" {
			d[0] = names[len(names)-1]
			return append(policy, d)
		}
		policy[i] = d
		break
	}
	return policy
}

// forScript returns the sources that allow the client's script: a nonce, or the script's URL where a nonce
// would switch 'unsafe-inline' off.
func (a allowance) forScript(d directive) []string {
	has := func(prefixes ...string) bool {
		return slices.ContainsFunc(d, func(source string) bool {
			return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(asciiLower(source), p) })
		})
	}
	if has("'unsafe-inline'") && !has("'nonce-", "'sha256-", "'sha384-", "'sha512-", "'strict-dynamic'") {
		return a.sources("", a.client.Script)
	}
	return []string{"'nonce-" + a.nonce + "'"}
}

func (a allowance) forSocket(directive) []string {
	return append(a.sources("ws://", a.client.Socket), a.sources("wss://", a.client.Socket)...)
}

var plainHost = regexp.MustCompile(`^[A-Za-z0-9.-]+(:\d+)?$`)

func (a allowance) sources(scheme, path string) (sources []string) {
	for _, host := range a.hosts {
		if plainHost.MatchString(host) {
			sources = append(sources, scheme+host+path)
		} else if host != "" { // a policy cannot name an IPv6 address, or a host with an underscore
			sources = append(sources, scheme+"*:*"+path)
		}
	}
	return sources
}
