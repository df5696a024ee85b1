package compiler_test

import (
	"errors"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestGoWatchesWhatDecidesTheBuild(t *testing.T) {
	const (
		appModule = "module app\n\ngo 1.22\n"
		useLib    = appModule + "require lib v0.0.0\nreplace lib => ../"
		fresh     = "package word\n\nconst Word = `fresh`\n"
	)
	prints := func(pkg string) string {
		return "package main\n\nimport \"" + pkg + "\"\n\nfunc main() { print(word.Word) }\n"
	}
	for name, c := range map[string]struct {
		project        map[string]string
		flags          []string
		saved, content string
	}{
		"a package that is yet to be generated": {
			project: map[string]string{"app/go.mod": appModule, "app/main.go": prints("app/gen/word")},
			saved:   "app/gen/word/word.go", content: fresh,
		},
		"a package that a replacement lacks": {
			project: map[string]string{
				"app/go.mod": useLib + "lib\n", "app/main.go": prints("lib/word"),
				"app/more.go": "package main\n\nimport _ `lib/more`\n", "lib/go.mod": "module lib\n", "lib/more/more.go": "package more\n",
			},
			saved: "lib/word/word.go", content: fresh,
		},
		"a package that its constraints exclude": {
			project: map[string]string{"app/go.mod": appModule, "app/main.go": prints("app/word"), "app/word/word.go": "//go:build never\n\n" + fresh},
			saved:   "app/word/word.go", content: fresh,
		},
		"another go.mod": {
			project: map[string]string{
				"app/go.mod": appModule, "app/dev.mod": useLib + "old\n", "app/main.go": prints("lib/word"),
				"old/go.mod": "module lib\n", "old/word/word.go": "package word\n\nconst Word = `old`\n",
				"new/go.mod": "module lib\n", "new/word/word.go": fresh,
			},
			flags: []string{"-modfile=dev.mod"}, saved: "app/dev.mod", content: useLib + "new\n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("GOPROXY", "off")
			t.Setenv("GOFLAGS", "")
			dir, binary := testenv.Project(t, c.project), filepath.Join(t.TempDir(), "app.exe")
			g := compiler.NewGo(compiler.GoOptions{Dir: filepath.Join(dir, "app"), Flags: c.flags})
			_ = g.Compile(t.Context(), binary)
			saved := filepath.Join(dir, c.saved)
			if in := g.Inputs(); !slices.Contains(in.Files, saved) && !slices.Contains(in.Dirs, filepath.Dir(saved)) {
				t.Errorf("%s is not among %+v", c.saved, in)
			}
			testenv.Write(t, dir, c.saved, c.content)
			if !g.Changed(saved) {
				t.Error("the save does not matter")
			}
			if err := g.Compile(t.Context(), binary); err != nil {
				t.Fatal(err)
			}
			if out, err := exec.Command(binary).CombinedOutput(); string(out) != "fresh" {
				t.Errorf("it prints %q: %v", out, err)
			}
		})
	}
}

func TestAnErrorWithoutAPlaceHasTheOutputOfTheGoCommand(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"go.mod": "module app\n\ngo 1.22\n", "main.go": "package main\n"})
	err := compiler.NewGo(compiler.GoOptions{Dir: dir}).Compile(t.Context(), filepath.Join(t.TempDir(), "app.exe"))
	if _, ok := errors.AsType[compiler.Diagnostics](err); !ok || !strings.Contains(err.Error(), "function main is undeclared") {
		t.Errorf("error = %v", err)
	}
}
