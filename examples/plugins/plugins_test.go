package plugins_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestPrograms(t *testing.T) {
	bin := t.TempDir()
	if out, err := exec.Command(testenv.Tool(t, "go"), "build", "-ldflags=-s -w", "-o", bin, "./...").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	varying := regexp.MustCompile(`process \d+ ended: .*`)
	for name, want := range map[string]string{
		"native -once -dir native/plugins": "Hello, Ada\n",
		"swap": `a new call gets the new code: 150
the old context is unloading, held by call quote
the call in flight ends on the old code: 180
the old context is collected
`,
		"snippet": `globalThis.answer = 6 * 7 gives 42
typeof answer gives "undefined"
1 + fails: snippet.ts:3:1: Unexpected ")"
3 of 3 contexts collected
`,
		"analyzers": `strict rule.js: line 2 is longer than 10
strict rule.js: line 3 is longer than 10
lenient rule.js: line 3 is longer than 20
`,
		"catalog": `csv.js: Comma-separated values [.csv]
jsonl.js: JSON lines [.jsonl .ndjson]
text.js: not a plugin, and never run by itself
2 loaded, 2 collected
`,
		"driver": `in process: 21.5 °C
in a child: 21.5 °C
after its crash: celsius: child process ended
`,
	} {
		t.Run(name, func(t *testing.T) {
			words := strings.Fields(name)
			cmd := exec.Command(filepath.Join(bin, words[0]), words[1:]...)
			cmd.Env = append(os.Environ(), "WATCHD_CACHE="+t.TempDir())
			out, err := cmd.CombinedOutput()
			if got := varying.ReplaceAllString(string(out), "process ended"); err != nil || got != want {
				t.Errorf("%v; it printed:\n%s\nwant:\n%s", err, got, want)
			}
		})
	}
}
