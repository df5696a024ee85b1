// Package paths answers questions about file paths.
package paths

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Within reports whether path is dir itself, or lies below it. Both must be clean,
// and both absolute or both relative. It does not look at the disk.
func Within(path, dir string) bool {
	if dir == "" || len(path) < len(dir) {
		return false
	}
	head, rest := path[:len(dir)], path[len(dir):]
	same := head == dir || runtime.GOOS == "windows" && strings.EqualFold(head, dir)
	return same && (rest == "" || rest[0] == filepath.Separator || dir[len(dir)-1] == filepath.Separator)
}

// InFolder reports whether one of the directories in a slash-separated file name has one of the given names.
func InFolder(name string, folders ...string) bool {
	parts := strings.Split(name, "/")
	return slices.ContainsFunc(parts[:len(parts)-1], func(part string) bool { return slices.Contains(folders, part) })
}

// Executable adds .exe to a program's path on Windows, which starts no program without it.
func Executable(program string) string {
	if runtime.GOOS == "windows" && !strings.HasSuffix(strings.ToLower(program), ".exe") {
		return program + ".exe"
	}
	return program
}

// IsFile reports whether path names a regular file, after following links.
func IsFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// IsDir reports whether path names a directory, after following links.
func IsDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Upward lists an absolute directory and then each of its parents, up to the root.
func Upward(dir string) []string {
	all := []string{dir}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		all = append(all, filepath.Dir(dir))
	}
	return all
}
