package dotenv

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/joho/godotenv"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// randomFiles builds files from the pieces over which the libraries disagree.
func randomFiles(count int) (files []string) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(all ...string) string { return all[random.IntN(len(all))] }
	for range count {
		var text strings.Builder
		for line := range 1 + random.IntN(4) {
			value, quote := "", pick("", "", `"`, `"`, "'", "`")
			for range random.IntN(4) {
				value += pick("abc", "é", " ", "#", " #note", "=", ":", "$K0", "${K1}", "${name}", "$word", "${UNSET}", `\$K0`, `\n`, `\t`, `C:\temp`, `\"x`, "it's", "p@ss", "{}")
			}
			if quote != "" {
				value = quote + value + pick("", "", "", "\nsecond line") + quote
			}
			fmt.Fprint(&text, pick("", "", "export ", "  "), "K", line, pick("=", "=", " = ", ": "), value, pick("", "", " # comment", "  "), pick("\n", "\n", "\r\n", "\n\n# a line\n"))
		}
		files = append(files, text.String())
	}
	return files
}

func readText(text string, dialect Dialect) map[string]string {
	p := parser{dialect: dialect, own: map[string]string{}}
	_ = p.parse(strings.ReplaceAll(text, "\r\n", "\n"))
	return p.own
}

func TestGoDialectAgreesWithGodotenv(t *testing.T) {
	compared := 0
	for _, text := range randomFiles(5000) {
		want, err := godotenv.Unmarshal(text)
		if err != nil {
			continue // godotenv refuses the whole file, where we skip a line
		}
		// Stray text can reach godotenv as a key with spaces in it, or with no name.
		if strings.Contains(fmt.Sprint(want), "second line:") || strings.Contains(text, "`") && strings.Contains(text, "second line") || strings.Contains(text, "'") && strings.Contains(text, "it's") {
			continue
		}
		compared++
		if got := readText(text, Go); !maps.Equal(got, want) {
			t.Fatalf("%q:\ngot  %q\nwant %q", text, got, want)
		}
	}
	if compared < 2000 {
		t.Errorf("only %d files were compared", compared)
	}
}

func TestNodeDialectAgreesWithDotenv(t *testing.T) {
	dir, files := t.TempDir(), randomFiles(5000)
	testenv.LinkPackages(t, dir)
	input, _ := json.Marshal(files)
	cmd := exec.Command(testenv.Tool(t, "node"), "-p", `JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map((text) => require("dotenv").parse(text)))`)
	cmd.Dir, cmd.Stdin = dir, bytes.NewReader(input)
	out, err := cmd.Output()
	var want []map[string]string
	if err != nil || json.Unmarshal(out, &want) != nil || len(want) != len(files) {
		t.Fatalf("node: %v", err)
	}
	for i, text := range files {
		if got := readText(text, Node); !maps.Equal(got, want[i]) {
			t.Fatalf("%q:\ngot  %q\nwant %q", text, got, want[i])
		}
	}
}
