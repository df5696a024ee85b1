package buildcmd

import (
	"fmt"
	"testing"
)

func TestWindowsChains(t *testing.T) {
	for line, want := range map[string]string{
		`templ generate && go.exe build -o .\tmp\main.exe .`: `[[templ generate] [go build -o .\tmp\main.exe .]] <nil>`,
		`setup.bat && go build`:                              "[] on Windows, `setup.bat` may change the shell for the commands after it",
		`go build -o %OUT%`:                                  "[] only a shell can work out `go build -o %OUT%`",
		`go build -tags "a && go b"`:                         "[] only a shell can work out `go build -tags \"a`",
	} {
		commands, err := splitWindowsChain(line)
		var words [][]string
		for _, c := range commands {
			words = append(words, c.Words)
		}
		if got := fmt.Sprint(words, err); got != want {
			t.Errorf("%s\n got %s\nwant %s", line, got, want)
		}
	}
}
