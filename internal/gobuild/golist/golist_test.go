package golist_test

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestSaveDuringTheListingIsListedAgain(t *testing.T) {
	const listed = "package main\n\nimport _ \"embed\"\n"
	for name, c := range map[string]struct {
		saved string
		want  golist.Effect
	}{
		"a body":    {listed + "func main() {}\n", golist.Content},
		"an import": {listed + "import _ \"app/word\"\n", golist.Structure},
	} {
		t.Run(name, func(t *testing.T) {
			dir := testenv.Project(t, map[string]string{"go.mod": "module app\n\ngo 1.22\n", "main.go": listed})
			cmd := exec.Command("go", golist.Arguments()...)
			cmd.Dir = dir
			listing, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			testenv.Write(t, dir, "main.go", c.saved)
			g, err := golist.Parse(dir, bytes.NewReader(listing))
			if err != nil {
				t.Fatal(err)
			}
			if got := g.Effect(filepath.Join(dir, "main.go")); got != c.want {
				t.Errorf("effect = %v, want %v", got, c.want)
			}
		})
	}
}
