package watcher

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyRepeatedSavesAreABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ago := func(ms time.Duration) time.Time { return time.Now().Add(-ms * time.Millisecond) }
		for name, c := range map[string]struct{ got, want bool }{
			"a single save":        {isInBurst(ago(5000), ago(1), false), false},
			"a second save":        {isInBurst(ago(20), ago(1), false), true},
			"a later one":          {isInBurst(ago(500), ago(1), true), true},
			"the burst has ended":  {isInBurst(ago(500), ago(101), true), false},
			"a time in the future": {isInBurst(ago(-5000), ago(-5001), false), false},
		} {
			if c.got != c.want {
				t.Errorf("%s: %v", name, c.got)
			}
		}
	})
}
