package gitignore

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestAgreesWithGit(t *testing.T) {
	testenv.SkipUnderWine(t, "Git")
	const outer = "# note\n*.log\n!keep.log\n/top\nbuild/\ndocs/*.md\n**/gen/out\ncache/**\n!cache/keep\n{a,b}\n\\#hash\nspace   \nv[0-9]\n"
	const inner = "!*.log\n/local\n"
	files := map[string]string{".gitignore": outer, "sub/.gitignore": inner}
	for name := range strings.FieldsSeq(`a.log keep.log x/b.log sub/c.log top x/top build/a x/build y/build/a docs/a.md docs/x/a.md
		gen/out x/gen/out/a cache/a cache/keep a {a,b} #hash space v1 vx local sub/local sub/x/local`) {
		files[name] = ""
	}
	dir := testenv.Project(t, files)
	git := func(args ...string) string {
		cmd := exec.Command(testenv.Tool(t, "git"), append([]string{"-c", "core.excludesFile=", "-C", dir}, args...)...)
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	git("init")
	ignored := strings.Fields(git("ls-files", "--others", "--ignored", "--exclude-standard"))

	rules := (*Rules)(nil).Extend(dir, strings.Split(outer, "\n")).Extend(filepath.Join(dir, "sub"), strings.Split(inner, "\n"))
	for name := range files {
		if got, want := rules.Covers(filepath.Join(dir, name)), slices.Contains(ignored, name); got != want {
			t.Errorf("%s: ignored = %v, git says %v", name, got, want)
		}
	}
}
