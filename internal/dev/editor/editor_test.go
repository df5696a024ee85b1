package editor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestOnlyFilesOfTheProjectAreOpened(t *testing.T) {
	above := testenv.Project(t, map[string]string{"outside.ts": "", "app/src/é a.ts": "", "app/-c.ts": "", "app/a&b.ts": "", "app/$(a).ts": ""})
	dir := filepath.Join(above, "app")
	for _, file := range []string{"src/é a.ts", "-c.ts"} { // an absolute path is never taken for a flag
		if path, err := resolve(dir, file); path != filepath.Join(dir, file) {
			t.Errorf("%s: %q, %v", file, path, err)
		}
	}

	t.Setenv("WATCHD_EDITOR", filepath.Join(above, "no-editor"))
	refused := map[string]string{
		"../outside.ts": "not a file in the project", filepath.Join(above, "outside.ts"): "not a file in the project",
		"missing.ts": "not a file in the project", "": "not a file in the project", "src": "not a file in the project",
		"a&b.ts": "shell characters", "$(a).ts": "shell characters", "a\nb": "shell characters",
	}
	if os.Symlink(filepath.Join(above, "outside.ts"), filepath.Join(dir, "link.ts")) == nil {
		refused["link.ts"] = "not a file in the project"
	}
	for file, want := range refused {
		if err := Open(dir, file, 1, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", file, err, want)
		}
	}
}

func TestChoiceOfEditor(t *testing.T) {
	spaced := filepath.Join(testenv.Project(t, map[string]string{"My Editor": ""}), "My Editor")
	t.Setenv("PATH", t.TempDir())
	for _, c := range []struct {
		own, visual, editor string
		want                []string
	}{
		{"", "", "", nil},
		{"", "", "vim", nil},
		{"", "nvim", "code --wait", []string{"code", "--wait"}},
		{"vim --remote", "code", "", []string{"vim", "--remote"}},
		{spaced, "", "", []string{spaced}},
	} {
		t.Setenv("WATCHD_EDITOR", c.own)
		t.Setenv("VISUAL", c.visual)
		t.Setenv("EDITOR", c.editor)
		if got := find(); !slices.Equal(got, c.want) {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

func TestEachEditorGetsThePlaceInItsOwnWay(t *testing.T) {
	for program, want := range map[string]string{
		"/opt/bin/Code.CMD": "--goto a.ts:3:4", "zed": "a.ts:3:4", "goland.sh": "--line 3 --column 4 a.ts", "emacsclient": "+3 a.ts",
	} {
		if got := strings.Join(arguments(program, "a.ts", 3, 4), " "); got != want {
			t.Errorf("%s %s, want %s", program, got, want)
		}
	}
}
