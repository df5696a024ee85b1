// Package unloadtest fails tests whose lifetimes or contexts are not collected.
//
//	c, _ := host.New("plugin", loadctx.Options{})
//	defer unloadtest.Verify(t, c)
//	defer c.Unload()
package unloadtest

import (
	"context"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/unload"
)

// TB is the part of [testing.TB] that this package uses.
type TB interface {
	Helper()
	Errorf(format string, args ...any)
}

// A Subject is an [unload.Lifetime], or a context that embeds one.
type Subject interface {
	Name() string
	State() unload.State
	Holders() []unload.Holder
	WaitCollected(context.Context) error
}

// Verify is [VerifyWithin] with a limit of five seconds.
func Verify(t TB, s Subject) {
	t.Helper()
	VerifyWithin(t, s, 5*time.Second)
}

// VerifyAll is [Verify] for every collectible lifetime of a tracker, or of a host
// that embeds one.
func VerifyAll(t TB, tracker interface{ All() []*unload.Lifetime }) {
	t.Helper()
	for _, l := range tracker.All() {
		if l.IsCollectible() {
			Verify(t, l)
		}
	}
}

// VerifyWithin fails the test, and prints the holders, unless s is collected in
// time. It does not unload s.
func VerifyWithin(t TB, s Subject, limit time.Duration) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	if s.WaitCollected(ctx) == nil {
		return
	}
	state := s.State()
	var why strings.Builder
	if state == unload.Active || state == unload.Loading {
		why.WriteString("\n\tnothing has unloaded it")
	}
	for _, h := range s.Holders() {
		why.WriteString("\n\theld by " + h.String())
	}
	t.Errorf("%s is not collected after %v, but %s:%s", s.Name(), limit, state, why.String())
}
