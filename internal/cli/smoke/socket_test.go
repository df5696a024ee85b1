package smoke

import (
	"fmt"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/report"
)

// No app can put events out of order, so these sequences stand in for a faulty server.
func TestOrderOfEvents(t *testing.T) {
	const switched = "hello, building, reload 2, "
	for events, want := range map[string]string{
		switched + "unloading 1, notice, unloaded 1, leaked 1, collected 1, building, reload 3": "",

		"building":                            "began with building in place of hello",
		"hello, hello":                        "sent hello twice",
		"hello, reload 2":                     "sent reload of generation 2 with no building before it",
		"hello, building, reload 3":           "sent reload of generation 3 after that of 1",
		switched + "unloaded 1":               "sent unloaded of generation 1, which must come once, after its unloading",
		switched + "unloading 1, collected 1": "sent collected of generation 1, which must come once, after its unloaded",
		switched + "unloading 1, unloading 1": "sent unloading of generation 1, which must come once, after its reload",
	} {
		var o orderChecker
		got := ""
		for event := range strings.SplitSeq(events, ", ") {
			e := report.Event{Status: &report.Status{Generation: 1}, Phases: &report.Phases{}}
			_, _ = fmt.Sscan(event, &e.Type, &e.Generation)
			if err := o.next(e); err != nil {
				got += err.Error()
			}
		}
		if got != want {
			t.Errorf("%s: %q, want %q", events, got, want)
		}
	}
}
