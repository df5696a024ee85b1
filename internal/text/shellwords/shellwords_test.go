//go:build unix

package shellwords

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// bySh is what a real shell makes of the words.
func bySh(t *testing.T, line string) []string {
	out, err := exec.Command("sh", "-c", `printf '%s\0' first `+line).Output()
	if err != nil {
		t.Fatalf("%q: %v", line, err)
	}
	words := strings.Split(string(out), "\x00")
	return words[1 : len(words)-1]
}

func TestOnlyWordsAndQuotesArePlain(t *testing.T) {
	for line, want := range map[string]bool{
		`go build -ldflags="-s -w" -o 'my app' .`: true, "é ''": true,
		"a && b": false, "a $B": false, `"$B"`: false, "a > b": false, "*.go": false, "~/a": false, "'open": false, "a\nb": false,
	} {
		if _, plain := Split(line); plain != want {
			t.Errorf("%q: plain = %v", line, plain)
		}
	}
}

func FuzzAgreesWithTheShell(f *testing.F) {
	for _, seed := range []string{`a "b c"d 'e'`, "it's $HOME; `id` *", "", "é\n\\", "a\u00a0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "\x00") {
			return
		}
		if got := bySh(t, Join([]string{text, text})); !slices.Equal(got, []string{text, text}) {
			t.Errorf("Join(%q) arrives as %q", text, got)
		}
		if words, plain := Split(text); plain && !slices.Equal(words, bySh(t, strings.Trim(text, " \t\r\n"))) {
			t.Errorf("Split(%q) = %q", text, words)
		}
	})
}
