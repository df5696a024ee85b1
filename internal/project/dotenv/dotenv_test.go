package dotenv

import (
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

const sample = `# a comment
export A=one
B = two words  # a comment
COLOUR=#fff
URL=http://h/#part
EMPTY= # nothing
DOUBLE="a\tb # \"c\" $A"
SINGLE='$A \n'
KEY="-----BEGIN
é
-----END"
REFERENCES=${A}/$A/${NONE}/${NONE:-x}/${EMPTY-y}/\$A
PASSWORD=pa$word$
WINDOWS=C:\new\table
`

func TestEveryWayToSaveGivesTheSameValues(t *testing.T) {
	want := map[string]string{
		"A": "one", "B": "two words", "COLOUR": "#fff", "URL": "http://h/#part", "EMPTY": "", "DOUBLE": "a\tb # \"c\" one", "SINGLE": `$A \n`,
		"KEY": "-----BEGIN\né\n-----END", "REFERENCES": "one/one//x//$A", "PASSWORD": "pa$word$", "WINDOWS": `C:\new\table`,
	}
	for form, text := range testenv.AsSaved(sample) {
		if got, err := Read(testenv.Project(t, map[string]string{".env": text}), ".env"); err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: %q, %v", form, got, err)
		}
	}
}

var mistakes = map[string]string{
	"A=1\nhunter2":              "2:1: expected KEY=value; a value of several lines needs quotes",
	"\nA=\"hunter2":             "2:1: A: the closing quote is missing",
	"A='hunter2\nB='hunter2'":   "1:1: A: there is text after the closing quote, or that quote is missing",
	"A=\"1\n2\"\nB=hunter2\xe9": "3:1: B: the value is not UTF-8 text; save the file as UTF-8",
}

func TestErrorsNameTheLineAndNeverTheValue(t *testing.T) {
	for text, want := range mistakes {
		if _, err := Read(testenv.Project(t, map[string]string{".env": text}), ".env"); err == nil || err.Error() != ".env:"+want {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestLaterFilesAndTheRealEnvironmentWin(t *testing.T) {
	t.Setenv("REAL", "real")
	dir := testenv.Project(t, map[string]string{"a": "REAL=a\nX=a\nY=a", "b": "Y=b$X$REAL", "venv/bin/python": ""})
	env, err := Load(dir, []string{"a", "missing", "venv", "b"})
	if got := env["REAL"] + " " + env["X"] + " " + env["Y"]; err != nil || got != "real a bareal" {
		t.Errorf("%s, %v", got, err)
	}
}

// What is accepted can be given to a process, and what is refused has a line.
func FuzzParse(f *testing.F) {
	f.Add(sample)
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		env := map[string]string{}
		line, err := parse(text, env, nil)
		if (err != nil) != (line > 0) || line > strings.Count(text, "\n")+1 {
			t.Errorf("line %d, %v", line, err)
		}
		for key, value := range env {
			if key == "" || strings.Contains(key, "=") || strings.Contains(key+value, "\x00") || !utf8.ValidString(value) {
				t.Errorf("%q = %q", key, value)
			}
		}
	})
}
