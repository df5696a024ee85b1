package unload

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"time"
)

// A Holder describes one thing that keeps a lifetime from ending.
//
// Besides the kinds that callers choose, there are "context" (a dependency), "hook" (one that is running) and
// "reference" (an observed object or process that is still there after the release).
type Holder struct {
	Kind, Detail string
	Age          time.Duration
	// Site is the Go file and line that took the token, if
	// [TrackerOptions.CallSites] is set.
	Site string
	// Via, for a dependency, lists what holds the dependent lifetime in turn.
	Via []Holder
}

// String returns one line, such as "request GET /slow (812ms)".
func (h Holder) String() string {
	about := h.Age.Round(time.Millisecond).String()
	if h.Site != "" {
		about += ", taken at " + h.Site
	}
	return fmt.Sprintf("%s %s (%s%s)", h.Kind, h.Detail, about, heldBy(h.Via))
}

func heldBy(holders []Holder) string {
	if len(holders) == 0 {
		return ""
	}
	names := make([]string, len(holders))
	for i, h := range holders {
		names[i] = h.String()
	}
	return ", held by " + strings.Join(names, "; ")
}

// Holders answers "what keeps this alive?": tokens, oldest first, then running
// hooks, and after the release whatever is observed and still there.
func (l *Lifetime) Holders() []Holder {
	l.mu.Lock()
	claims, released := l.claims(), l.released
	l.mu.Unlock()
	holders := describe(claims)
	if !released.IsZero() {
		for _, w := range l.remaining() {
			holders = append(holders, Holder{Kind: "reference", Detail: w.detail, Age: time.Since(released)})
		}
	}
	return holders
}

// claims copies what holds l, so that it can be described without l.mu.
func (l *Lifetime) claims() []Token {
	var claims []Token
	for t := l.first; t != nil; t = t.next {
		claims = append(claims, *t)
	}
	for _, h := range l.running {
		claims = append(claims, Token{life: l, kind: "hook", detail: h.detail, since: h.since.Sub(l.born)})
	}
	return claims
}

func describe(claims []Token) []Holder {
	var holders []Holder
	for _, c := range claims {
		h := Holder{Kind: c.kind, Detail: c.detail, Age: time.Since(c.life.born) - c.since, Site: c.site.String()}
		if c.via != nil {
			h.Via = c.via.Holders()
		}
		holders = append(holders, h)
	}
	return holders
}

type callSite [12]uintptr

// String returns the file and line of the first caller outside this package and loadctx, which takes tokens on
// its callers' behalf.
func (s *callSite) String() string {
	if s == nil {
		return ""
	}
	self := reflect.TypeFor[Token]().PkgPath()
	loadctx := strings.TrimSuffix(self, "unload") + "loadctx"
	frames := runtime.CallersFrames(s[:])
	for {
		f, more := frames.Next()
		ours := strings.HasPrefix(f.Function, self+".") || strings.HasPrefix(f.Function, loadctx)
		if f.File != "" && (!ours || strings.HasSuffix(f.File, "_test.go")) {
			return fmt.Sprintf("%s:%d", f.File, f.Line)
		}
		if !more {
			return ""
		}
	}
}
