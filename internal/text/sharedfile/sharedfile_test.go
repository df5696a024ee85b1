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

func TestDirIsAFileSystem(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"z": "text", "a é": "", "b/c": ""})
	if names, err := fs.Glob(sharedfile.Dir(dir), "*"); !slices.Equal(names, []string{"a é", "b", "z"}) {
		t.Errorf("names = %q, %v", names, err)
	}
	if content, err := fs.ReadFile(sharedfile.Dir(dir), "z"); string(content) != "text" {
		t.Errorf("content = %q, %v", content, err)
	}
	if _, err := fs.Stat(sharedfile.Dir(filepath.Join(dir, "b")), "../z"); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("a path that leads outside: %v", err)
	}
}

func TestGoContextFindsAPackage(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"b.go": "package main", "a.go": "package main", "off.go": "//go:build ignore\n\npackage other", "sub.go/x": ""})
	pkg, err := sharedfile.GoContext().ImportDir(dir, 0)
	if err != nil || !pkg.IsCommand() || !slices.Equal(pkg.GoFiles, []string{"a.go", "b.go"}) {
		t.Errorf("package %s with %q, %v", pkg.Name, pkg.GoFiles, err)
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
