package sharedfile

import (
	"go/build"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Names lists the entries of a directory, in no particular order.
func Names(dir string) ([]string, error) {
	f, err := openDir(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(-1)
}

// ReadDir is [os.ReadDir], but others may rename and delete the directory meanwhile.
func ReadDir(dir string) ([]fs.DirEntry, error) {
	f, err := openDir(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	entries, err := f.ReadDir(-1)
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

// A Dir is like [os.DirFS], and opens its files with [Open].
type Dir string

// Open implements [fs.FS].
func (d Dir) Open(name string) (fs.File, error) {
	path, err := d.join(name)
	if err != nil {
		return nil, err
	}
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// ReadDir implements [fs.ReadDirFS].
func (d Dir) ReadDir(name string) ([]fs.DirEntry, error) {
	path, err := d.join(name)
	if err != nil {
		return nil, err
	}
	return ReadDir(path)
}

// Stat implements [fs.StatFS]. Without it, a file would be opened to be looked at, and a named pipe would block.
func (d Dir) Stat(name string) (fs.FileInfo, error) {
	path, err := d.join(name)
	if err != nil {
		return nil, err
	}
	return os.Stat(path)
}

func (d Dir) join(name string) (string, error) {
	local, err := filepath.Localize(name)
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	return filepath.Join(string(d), local), nil
}

// GoContext is [build.Default], reading through this package.
func GoContext() *build.Context {
	context := build.Default
	context.OpenFile = func(path string) (io.ReadCloser, error) { return Open(path) }
	context.ReadDir = func(dir string) ([]fs.FileInfo, error) {
		entries, err := ReadDir(dir)
		var infos []fs.FileInfo
		for _, e := range entries {
			if info, err := e.Info(); err == nil { // or it has just been deleted
				infos = append(infos, info)
			}
		}
		return infos, err
	}
	return &context
}
