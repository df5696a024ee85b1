package shellwords

import (
	"slices"
	"testing"
)

// The tests of proctree give such lines to cmd.exe itself.
func TestJoinForCmd(t *testing.T) {
	for word, want := range map[string]string{
		"plain": "plain", "": `""`, `C:\my dir\`: `"C:\my dir\\"`, "%OS%": `^%"OS"^%`, `say "a&b"`: `"say "\^""a&b"\^"`, "a^b|c": `"a^b|c"`,
	} {
		if got := Cmd.Join([]string{word}); got != want {
			t.Errorf("%s is written as %s, want %s", word, got, want)
		}
	}
}

func TestSplitForCmd(t *testing.T) {
	for line, want := range map[string][]string{
		`tmp\main.exe -v`: {`tmp\main.exe`, "-v"}, `go build -o .\tmp\main.exe .\cmd\`: {"go", "build", "-o", `.\tmp\main.exe`, `.\cmd\`},
		`"C:\Program Files\a.exe" "" -x="-s -w"`: {`C:\Program Files\a.exe`, "", "-x=-s -w"},
		`a "b\" c"`:                              nil, `a\"b"`: nil, "a %B%": nil, `"%B%"`: nil, "a & b": nil, "a^b": nil, "a $PORT": nil,
	} {
		if got, plain := Cmd.Split(line); !slices.Equal(got, want) || plain != (want != nil) {
			t.Errorf("%s is split into %q, want %q", line, got, want)
		}
	}
}
