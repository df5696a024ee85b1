// Package layout_test states which groups of packages may import which.
package layout_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/watchd-dev/watchd/"

// mayImport lists, for each group, the other groups that its packages may import. A group is
// a folder in internal/, or "public" for the libraries. Tests may import anything.
var mayImport = map[string]string{
	"cmd":      "cli",
	"cli":      "dev engine project public gobuild proc report text",
	"dev":      "engine project public proc report text",
	"engine":   "project public gobuild js proc report text",
	"project":  "js report text",
	"public":   "unload gobuild js proc report text",
	"gobuild":  "proc report text",
	"js":       "report text",
	"proc":     "report text",
	"report":   "text",
	"text":     "report",
	"unload":   "",
	"examples": "public",
}

func groupOf(path string) string {
	parts := strings.Split(strings.TrimPrefix(path, module), "/")
	switch parts[0] {
	case "internal":
		return parts[1]
	case "compiler", "loadctx", "watcher", "web":
		return "public"
	}
	return parts[0]
}

func TestImportsGoOneWay(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list: %v", err)
	}
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		pkg, group := words[0], groupOf(words[0])
		if group == "test" || group == "bench" {
			continue
		}
		rule, known := mayImport[group]
		if !known {
			t.Errorf("%s is in no known group", pkg)
		}
		allowed := append(strings.Fields(rule), group)
		if slices.Contains(allowed, "public") {
			allowed = append(allowed, "unload")
		}
		for _, imported := range words[1:] {
			own := strings.HasPrefix(imported, module)
			standard := !strings.Contains(strings.Split(imported, "/")[0], ".")
			switch {
			case own && !slices.Contains(allowed, groupOf(imported)):
				t.Errorf("%s imports %s", pkg, imported)
			case pkg == module+"internal/report" && !standard, group == "unload" && !own && !standard:
				t.Errorf("%s must keep to the standard library, and imports %s", pkg, imported)
			case strings.HasSuffix(pkg, "/cli/terminal") && own && groupOf(imported) == "public":
				t.Errorf("%s only shows events, and imports %s", pkg, imported)
			}
		}
	}
}
