package loadctx

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"time"

	"github.com/watchd-dev/watchd/compiler"
)

// A Source says where a module comes from. The extension of its name picks the
// language: .ts, .tsx, .js, .jsx or .json. Nothing is read before it is loaded.
type Source struct {
	opts    compiler.ScriptOptions
	program *compiler.Program
}

// File is the module at path. It can import files in or below its own directory,
// and npm packages.
func File(path string) Source { return Dir(filepath.Dir(path), filepath.Base(path)) }

// Dir is the module of that name in dir. It can import files in or below dir,
// and npm packages.
func Dir(dir, name string) Source {
	return Source{opts: compiler.ScriptOptions{Dir: dir, Entry: name, Confine: true}}
}

// FS is the module of that name in fsys. It can import the other files there.
func FS(fsys fs.FS, name string) Source {
	return Source{opts: compiler.ScriptOptions{FS: fsys, Entry: name}}
}

// Bytes is a module with that name and content. It can import no files.
func Bytes(name string, content []byte) Source {
	name = path.Clean("/" + filepath.ToSlash(name))[1:]
	return FS(oneFile{name, bytes.Clone(content)}, name)
}

// Compiled is a program that the host has compiled itself.
func Compiled(p *compiler.Program) Source { return Source{program: p} }

func (s Source) isZero() bool { return s.program == nil && s.opts.Entry == "" }

func (s Source) compile(ctx context.Context, cache *compiler.Cache, external func(specifier, importer string) bool) (*compiler.Program, error) {
	switch {
	case s.program != nil:
		return s.program, nil
	case s.isZero():
		return nil, errors.New("the source names no module")
	}
	s.opts.Cache, s.opts.External = cache, external
	return compiler.NewScript(s.opts).Compile(ctx)
}

// oneFile is a file system with a single file. It is that file's FileInfo too.
type oneFile struct {
	name    string
	content []byte
}

type openFile struct {
	*bytes.Reader
	info oneFile
}

func (f oneFile) Open(name string) (fs.File, error) {
	if name != f.name {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return openFile{bytes.NewReader(f.content), f}, nil
}

func (f oneFile) Name() string                { return path.Base(f.name) }
func (f oneFile) Size() int64                 { return int64(len(f.content)) }
func (oneFile) Mode() fs.FileMode             { return 0o444 }
func (oneFile) ModTime() time.Time            { return time.Time{} }
func (oneFile) IsDir() bool                   { return false }
func (oneFile) Sys() any                      { return nil }
func (f openFile) Stat() (fs.FileInfo, error) { return f.info, nil }
func (openFile) Close() error                 { return nil }
