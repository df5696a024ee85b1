// Package testenv finds and installs what tests need beyond Go. Where a tool is
// missing, the test skips and says so; with CI set, it fails.
package testenv

import (
	"crypto/sha256"
	"debug/buildinfo"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

//go:embed npm/package.json npm/package-lock.json
var manifests embed.FS

// Tool returns the path of the first of the named programs that is on PATH.
func Tool(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not on PATH, and CI must not skip", names[0])
	}
	t.Skipf("%s is not on PATH", names[0])
	return ""
}

// Project writes files, keyed by slash-separated path, into a new directory.
func Project(t testing.TB, files map[string]string) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range files {
		Write(t, dir, name, content)
	}
	return dir
}

// Write creates or replaces one file, and the directories above it.
func Write(t testing.TB, dir, name, content string) {
	t.Helper()
	path := filepath.Join(dir, filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

// LinkPackages gives dir a node_modules with the packages of npm/package.json.
func LinkPackages(t testing.TB, dir string) {
	t.Helper()
	SkipUnderWine(t, "symbolic links")
	Tool(t, "npm")
	packages, err := InstallPackages()
	if err == nil {
		err = os.Symlink(packages, filepath.Join(dir, "node_modules"))
	}
	if err != nil {
		t.Fatal(err)
	}
}

// InstallPackages installs the locked npm packages into the user's cache, unless
// they are there, and returns their node_modules directory.
func InstallPackages() (string, error) { return installed() }

var installed = sync.OnceValues(install)

func install() (string, error) {
	lock, err := manifests.ReadFile("npm/package-lock.json")
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(lock)
	final := filepath.Join(cache, "watchd-test", fmt.Sprintf("%x", sum[:8]))
	packages := filepath.Join(final, "node_modules")
	if _, err := os.Stat(packages); err == nil {
		return packages, nil
	}

	// Test binaries run in parallel, so each installs into its own directory, and the first rename wins.
	draft := fmt.Sprintf("%s-%d", final, os.Getpid())
	defer func() { _ = os.RemoveAll(draft) }()
	if err := os.CopyFS(draft, manifests); err != nil {
		return "", err
	}
	npm := exec.Command("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
	npm.Dir = filepath.Join(draft, "npm")
	if out, err := npm.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm ci: %w\n%s", err, out)
	}
	_ = os.Rename(npm.Dir, final)
	_, err = os.Stat(packages)
	return packages, err
}

// Read returns the content of a file.
func Read(t testing.TB, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// TemplModule returns a go.mod that requires the version of templ that is on PATH. It has
// no go.sum, so a build needs -mod=mod.
func TemplModule(t testing.TB) string {
	t.Helper()
	info, err := buildinfo.ReadFile(Tool(t, "templ"))
	if err != nil {
		t.Fatal(err)
	}
	return "module example.com/app\n\ngo 1.26\n\nrequire github.com/a-h/templ " + info.Main.Version + "\n"
}
