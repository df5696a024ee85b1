package dotenv

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/report"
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
		if got, skipped := read(t, text, General); skipped != nil || !maps.Equal(got, want) {
			t.Errorf("%s: %q, %v", form, got, skipped)
		}
	}
}

var mistakes = map[string]string{
	"A=1\nhunter2":              "2:1: expected KEY=value; a value of several lines needs quotes",
	"\nA=\"hunter2":             "2:1: A: the closing quote is missing",
	"A='hunter2\nB='hunter2'":   "1:1: A: there is text after the closing quote, or that quote is missing",
	"A=\"1\n2\"\nB=hunter2\xe9": "3:1: B: the value is not UTF-8 text; save the file as UTF-8",
}

func read(t *testing.T, text string, dialect Dialect) (map[string]string, report.Diagnostics) {
	t.Helper()
	values, skipped, err := Read(testenv.Project(t, map[string]string{".env": text}), []string{".env"}, dialect, nil)
	if err != nil {
		t.Fatal(err)
	}
	return values, skipped
}

func TestSkippedLinesAreNamedWithoutTheirValues(t *testing.T) {
	for text, want := range mistakes {
		values, skipped := read(t, text+"\nLAST=kept", General)
		if skipped.Error() != ".env:"+want || values["LAST"] != "kept" {
			t.Errorf("%q: %v, %q", text, skipped, values)
		}
	}
}

func TestDialects(t *testing.T) {
	const text = "A: north\r// mail\rB=abc#note\rC=\"C:\\temp\"\rD=${A} ${name}\rE=\"x\";\r"
	for dialect, want := range map[Dialect]string{
		General:      `map["A":"north" "B":"abc#note" "C":"C:\temp" "D":"north ${name}"] 2`,
		Go:           `map["A":"north" "B":"abc#note" "C":"C:temp" "D":"north ${name}"] 2`,
		Node:         `map["A":"north" "B":"abc" "C":"C:\\temp" "D":"${A} ${name}" "E":"\"x\";"] 1`,
		NodeExpanded: `map["A":"north" "B":"abc" "C":"C:\\temp" "D":"north ${name}" "E":"\"x\";"] 1`,
	} {
		if values, skipped := read(t, text, dialect); fmt.Sprintf("%q %d", values, len(skipped)) != want {
			t.Errorf("dialect %d: %q, %v", dialect, values, skipped)
		}
	}
}

func TestLaterFilesWinAndReferencesSeeTheEnvironment(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"a": "REAL=a\nX=a\nY=a", "b": "Y=b$X$REAL", "venv/bin/python": ""})
	env, _, err := Read(dir, []string{"a", "missing", "venv", "b"}, General, map[string]string{"REAL": "real"})
	if got := env["X"] + " " + env["Y"]; err != nil || got != "a bareal" {
		t.Errorf("%s, %v", got, err)
	}
}

// What is accepted can be given to a process, and what is skipped has a line.
func FuzzParse(f *testing.F) {
	f.Add(sample)
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for dialect := range NodeExpanded + 1 {
			p := parser{dialect: dialect, own: map[string]string{}}
			for _, d := range p.parse(text) {
				if d.Line < 1 || d.Line > strings.Count(text, "\n")+strings.Count(text, "\r")+1 {
					t.Errorf("%v", d)
				}
			}
			for key, value := range p.own {
				if key == "" || strings.Contains(key, "=") || strings.Contains(key+value, "\x00") || !utf8.ValidString(value) {
					t.Errorf("%q = %q", key, value)
				}
			}
		}
	})
}
