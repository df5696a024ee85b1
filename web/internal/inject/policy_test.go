package inject

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

const sockets = "ws://localhost:1/ws wss://localhost:1/ws"

var policies = map[string]string{
	"":                                      "",
	"img-src 'self'":                        "img-src 'self'",
	"default-src 'none'":                    "default-src 'none'; script-src 'nonce-N'; connect-src " + sockets,
	"default-src 'self'; connect-src a.b;":  "default-src 'self'; connect-src a.b " + sockets + "; script-src 'self' 'nonce-N'",
	"script-src 'nonce-a' 'strict-dynamic'": "script-src 'nonce-a' 'strict-dynamic' 'nonce-N'",
	"SCRIPT-SRC\t'NONE'":                    "SCRIPT-SRC 'nonce-N'",
	"script-src a; script-src b":            "script-src a 'nonce-N'; script-src b",
	"script-src a; script-src-elem b":       "script-src a; script-src-elem b 'nonce-N'",
	"script-src a, connect-src b":           "script-src a 'nonce-N', connect-src b " + sockets,
	"script-src a\u00a0*":                   "script-src a\u00a0* 'nonce-N'",
	// A nonce would switch the page's own inline scripts off.
	"script-src 'unsafe-inline'":            "script-src 'unsafe-inline' localhost:1/c.js",
	"script-src 'unsafe-inline' 'sha256-a'": "script-src 'unsafe-inline' 'sha256-a' 'nonce-N'",
}

var local = allowance{nonce: "N", client: client, hosts: []string{"localhost:1", ""}}

func TestPolicyIsLoosenedForTheClientAlone(t *testing.T) {
	for policy, want := range policies {
		if got := local.loosen(policy); got != want {
			t.Errorf("%q became %q, want %q", policy, got, want)
		}
	}
}

func TestHostsThatAPolicyCannotName(t *testing.T) {
	for _, host := range []string{"[::1]:1", "my_app.localhost", "a; script-src *"} {
		a := allowance{client: client, hosts: []string{host}}
		if got := a.loosen("connect-src 'none'"); got != "connect-src ws://*:*/ws wss://*:*/ws" {
			t.Errorf("%s: %s", host, got)
		}
	}
}

func TestPoliciesInHeadersAndMetaElements(t *testing.T) {
	const page = `<!doctype html><title>a</title><META HTTP-EQUIV=Content-Security-Policy content="script-src 'self'"><p>`
	h, got := pass(browser, 200, header(
		"Content-Type", "text/html", "Content-Length", strconv.Itoa(len(page)),
		"Content-Security-Policy", "script-src a", "Content-Security-Policy", "script-src b", "Content-Security-Policy-Report-Only", "script-src c",
	), page, 9)
	nonce := strings.Split(tagText.FindString(got), `"`)[3]
	all := slices.Concat(h.Values("Content-Security-Policy"), h.Values("Content-Security-Policy-Report-Only"), []string{html.UnescapeString(got)})
	for _, policy := range all {
		if !strings.Contains(policy, " 'nonce-"+nonce+"'") {
			t.Errorf("%q does not allow the nonce %s", policy, nonce)
		}
	}
	if len(all) != 4 || h.Get("Content-Length") != strconv.Itoa(len(got)) {
		t.Errorf("%d bytes have the header %v", len(got), h)
	}
}

// runsClient reports whether a whole parser finds the tag as an element.
func runsClient(page string) bool {
	document, err := html.Parse(strings.NewReader(strings.TrimPrefix(page, byteOrderMark)))
	if err != nil {
		return true // it is nested too deeply to judge
	}
	for node := range document.Descendants() {
		if node.Type == html.ElementNode && node.Data == "script" && len(node.Attr) > 0 && node.Attr[0].Val == client.Script {
			return true
		}
	}
	return false
}

// parse reads a policy as a browser does: the first of two directives of one name counts.
func parse(policy string) map[string][]string {
	directives := map[string][]string{}
	for part := range strings.SplitSeq(policy, ";") {
		if words := strings.FieldsFunc(part, isSpace); len(words) > 0 && directives[asciiLower(words[0])] == nil {
			directives[asciiLower(words[0])] = slices.DeleteFunc(words[1:], func(source string) bool { return asciiLower(source) == "'none'" })
		}
	}
	return directives
}

// FuzzPolicy checks that the client is allowed, and that the page may do just what it could before.
func FuzzPolicy(f *testing.F) {
	for policy := range policies {
		f.Add(policy)
	}
	f.Add("ſcript-ſrc a; default-src b")
	added := append(strings.Fields(sockets), "'nonce-N'", "localhost:1/c.js")
	isAdded := func(source string) bool { return slices.Contains(added, source) }
	f.Fuzz(func(t *testing.T, header string) {
		before, after := strings.Split(header, ","), strings.Split(local.loosen(header), ",")
		if len(before) != len(after) {
			t.Fatalf("%q became %q", before, after)
		}
		for i := range before {
			old, loose := parse(before[i]), parse(after[i])
			for _, chain := range [][]string{{"script-src-elem", "script-src"}, {"connect-src"}, {"script-src"}, {"img-src"}, {"object-src"}} {
				was, limited := governing(old, chain)
				is, stillLimited := governing(loose, chain)
				forClient := len(chain) == 2 || chain[0] == "connect-src"
				if limited != stillLimited || limited && forClient && !slices.ContainsFunc(is, isAdded) ||
					!slices.Equal(slices.DeleteFunc(was, isAdded), slices.DeleteFunc(is, isAdded)) {
					t.Errorf("%s: %q became %q", chain[0], before[i], after[i])
				}
			}
		}
	})
}

func governing(policy map[string][]string, chain []string) (sources []string, limited bool) {
	for _, name := range append(chain, "default-src") {
		if sources, ok := policy[name]; ok {
			return slices.Clone(sources), true
		}
	}
	return nil, false
}
