package suggest_test

import (
	"testing"

	"github.com/watchd-dev/watchd/internal/text/suggest"
)

func TestNearest(t *testing.T) {
	names := []string{"port", "poll", "allow-host", "max-reload"}
	for typed, want := range map[string]string{
		"prot": "port", "PORT": "port", "pol": "poll", "allow": "allow-host", "maxreloads": "max-reload", "engine": "", "": "", "é": "",
	} {
		if got, likely := suggest.Nearest(typed, names); likely != (want != "") || likely && got != want {
			t.Errorf("Nearest(%q) = %q, %v; want %q", typed, got, likely, want)
		}
	}
	if _, likely := suggest.Nearest("a", nil); likely {
		t.Error("there is a likely one among no names")
	}
}
