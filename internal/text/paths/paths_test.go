package paths

import (
	"path/filepath"
	"testing"
)

func TestWithin(t *testing.T) {
	for _, test := range []struct {
		path, dir string
		want      bool
	}{
		{"/a/b", "/a/b", true}, {"/a/b/c", "/a/b", true}, {"/a", "/", true},
		{"/a/bc", "/a/b", false}, {"/a", "/a/b", false}, {"/a", "", false},
	} {
		if got := Within(filepath.FromSlash(test.path), filepath.FromSlash(test.dir)); got != test.want {
			t.Errorf("Within(%q, %q) = %v", test.path, test.dir, got)
		}
	}
}

func TestInFolderSkipsTheFilesOwnName(t *testing.T) {
	if !InFolder("a/dist/x.js", "dist") || InFolder("a/dist", "dist") || InFolder("distant/x.js", "dist") {
		t.Error("only whole directory names count")
	}
}
