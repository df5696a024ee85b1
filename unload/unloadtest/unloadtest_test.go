package unloadtest_test

import (
	"fmt"
	"regexp"
	"testing"
	"testing/synctest"

	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

type recorder struct{ failures []string }

func (*recorder) Helper() {}
func (r *recorder) Errorf(format string, args ...any) {
	r.failures = append(r.failures, fmt.Sprintf(format, args...))
}

func TestVerifyPrintsHoldersUntilCollected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tracker := unload.NewTracker(unload.TrackerOptions{CallSites: true})
		defer tracker.Close()
		_, _ = tracker.New("default", unload.Options{Permanent: true})
		l, _ := tracker.New("db", unload.Options{})
		token, _ := l.Acquire("query", "SELECT 1")

		var r recorder
		unloadtest.VerifyAll(&r, tracker)
		want := regexp.MustCompile(`^db is not collected after 5s, but active:\n\tnothing has unloaded it\n\theld by query SELECT 1 \(5s, taken at .*unloadtest_test.go:\d+\)$`)
		if len(r.failures) != 1 || !want.MatchString(r.failures[0]) {
			t.Errorf("failures = %q", r.failures)
		}

		_ = l.Unload()
		_ = token.Revoke()
		unloadtest.Verify(t, l)
	})
}
