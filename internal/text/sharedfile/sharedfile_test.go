package sharedfile_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

func TestAnOpenFileCanBeRenamedWrittenAndDeleted(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"a": "old"})
	f, err := sharedfile.Open(filepath.Join(dir, "a"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if err := os.Rename(filepath.Join(dir, "a"), filepath.Join(dir, "a~")); err != nil {
		t.Error(err)
	}
	testenv.Write(t, dir, "a~", "new")
	if content, err := io.ReadAll(f); string(content) != "new" {
		t.Errorf("content = %q, %v", content, err)
	}
	if err := os.Remove(filepath.Join(dir, "a~")); err != nil {
		t.Error(err)
	}
}

func TestReadAndNames(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"a é": "text", "b/c": ""})
	if content, err := sharedfile.Read(filepath.Join(dir, "a é")); string(content) != "text" || err != nil {
		t.Errorf("content = %q, %v", content, err)
	}
	if _, err := sharedfile.Read(filepath.Join(dir, "missing", "a")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	names, err := sharedfile.Names(dir)
	if slices.Sort(names); !slices.Equal(names, []string{"a é", "b"}) {
		t.Errorf("names = %q, %v", names, err)
	}
}
