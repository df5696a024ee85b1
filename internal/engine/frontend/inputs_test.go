package frontend_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestEverySaveThatChangesABundleMakesItDue(t *testing.T) {
	for name, c := range map[string]struct {
		project        files
		saved, content string
	}{
		"a URL with a fragment": {
			files{"app.js": `import "./app.css"`, "app.css": "a { mask: url(icons.svg#home) }", "icons.svg": "old"}, "icons.svg", "fresh",
		},
		"a file that is imported with two sets of attributes": {
			files{
				"app.js": `import a from "./a.txt" with { type: "text" }; import b from "./a.txt" with { type: "bytes" }; console.log(a, b)`,
				"a.txt":  "old",
			}, "a.txt", "fresh",
		},
		"a directory with a number sign": {
			files{"app.js": `import "./c#/a.js"`, "c#/a.js": `console.log("old")`}, "c#/a.js", `console.log("fresh")`,
		},
		"a new match of a pattern": {
			files{"app.js": "import(`./locales/${navigator.language}.json`)", "locales/en.json": `"old"`}, "locales/de.json", `"fresh"`,
		},
		"a new match of a pattern, further down": {
			files{"app.js": "import(`./pages/${location.hash}.js`)", "pages/a.js": ""}, "pages/b/c.js", `console.log("fresh")`,
		},
		"an extension that comes first": {
			files{"app.js": `import "./a"`, "a.js": `console.log("old")`}, "a.ts", `console.log("fresh")`,
		},
		"a file in place of a directory": {
			files{"app.js": `import "./a"`, "a/index.js": `console.log("old")`}, "a.js", `console.log("fresh")`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := testenv.Project(t, c.project)
			b := frontend.NewBundle(dir, []string{"app.js"}, filepath.Join(dir, "out"))
			defer b.Close()
			build := func() (all string) {
				changed, err := b.Build(t.Context(), frontend.Production, nil)
				if err != nil {
					t.Fatal(err)
				}
				for _, path := range changed {
					content, _ := os.ReadFile(path)
					all += string(content)
				}
				return all
			}
			build()
			if b.Changed(filepath.Join(dir, "server.js")) {
				t.Error("a file that nothing imports makes it due")
			}
			testenv.Write(t, dir, c.saved, c.content)
			if due, output := b.Changed(filepath.Join(dir, c.saved)), build(); !due || !strings.Contains(output, "fresh") {
				t.Errorf("due: %v; a build writes %q", due, output)
			}
		})
	}
}

func TestNewMatchOfAnEntryPatternMakesABundleDue(t *testing.T) {
	dir := testenv.Project(t, files{"web/a.ts": ""})
	b := frontend.NewBundle(dir, []string{"web/*.ts"}, filepath.Join(dir, "out"))
	defer b.Close()
	if _, err := b.Build(t.Context(), frontend.Production, nil); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]bool{"web/b.ts": true, "web/b.tsx": false, "web/lib/b.ts": false} {
		if got := b.Changed(filepath.Join(dir, name)); got != want {
			t.Errorf("%s makes it due: %v", name, got)
		}
	}
}

func TestFileThatFailsABundleIsAnInput(t *testing.T) {
	root := testenv.Project(t, files{"app/app.js": `import "../shared/a.js"`, "shared/a.js": "const = 1"})
	b := frontend.NewBundle(filepath.Join(root, "app"), []string{"app.js"}, filepath.Join(root, "out"))
	defer b.Close()
	for range 2 {
		_, err := b.Build(t.Context(), frontend.Production, nil)
		if got, want := b.Inputs().Files, []string{filepath.Join(root, "shared/a.js")}; err == nil || !slices.Equal(got, want) {
			t.Errorf("inputs = %q, want %q; error: %v", got, want, err)
		}
	}
}
