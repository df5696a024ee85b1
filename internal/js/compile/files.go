package compile

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// files reads a project from the disk or from an fs.FS. Paths are absolute in either case: an
// fs.FS is treated as if it were mounted at the root directory.
type files struct {
	root string
	fsys fs.FS
}

func newFiles(dir string, fsys fs.FS) files {
	if fsys != nil {
		return files{string(filepath.Separator), fsys}
	}
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	return files{root: files{}.real(dir)}
}

func (f files) abs(name string) string {
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(f.root, name)
}

// name returns path as it is shown to the user: slash-separated and relative to the project.
func (f files) name(path string) string {
	if rel, err := filepath.Rel(f.root, path); err == nil {
		path = rel
	}
	return filepath.ToSlash(path)
}

func (f files) real(path string) string {
	if f.fsys == nil {
		if resolved, err := filepath.EvalSymlinks(path); err == nil {
			return resolved
		}
	}
	return path
}

func (f files) isFile(path string) bool {
	var info fs.FileInfo
	var err error
	if f.fsys != nil {
		info, err = fs.Stat(f.fsys, f.name(path))
	} else {
		info, err = os.Stat(path)
	}
	return err == nil && info.Mode().IsRegular()
}

func (f files) read(path string) ([]byte, error) {
	var file fs.File
	var err error
	if f.fsys != nil {
		file, err = f.fsys.Open(f.name(path))
	} else {
		file, err = sharedfile.Open(path)
	}
	if err != nil {
		return nil, err
	}
	return textfile.ReadAll(file)
}

func (f files) glob(dir, pattern string) []string {
	var tree fs.FS = sharedfile.Dir(dir)
	if f.fsys != nil {
		tree, _ = fs.Sub(f.fsys, f.name(dir)) // a clean path below the root
	}
	matches, _ := doublestar.Glob(tree, pattern, doublestar.WithFilesOnly())
	for i, name := range matches {
		matches[i] = filepath.Join(dir, name)
	}
	return matches
}

// locate makes a diagnostic that points at the first occurrence of a word on or
// after a line.
func (f files) locate(path string, line int, text, message string) report.Diagnostic {
	d := report.Diagnostic{File: f.name(path), Line: max(line, 1), Column: 1, Message: message}
	data, _ := f.read(path) // if this fails, the diagnostic has only the line number
	lines := strings.Split(textfile.Decode(data), "\n")
	word := regexp.MustCompile(`(?:^|\W)(` + regexp.QuoteMeta(strings.ToValidUTF8(text, "")) + `)(?:\W|$)`)
	for i := d.Line - 1; i < len(lines) && text != ""; i++ {
		if at := word.FindStringSubmatchIndex(lines[i]); at != nil {
			d.Line, d.Column = i+1, utf8.RuneCountInString(lines[i][:at[2]])+1
			break
		}
	}
	if d.Line <= len(lines) {
		d.Source = lines[d.Line-1]
	}
	return d
}

func (f files) missingExport(u *unit, m esm.MissingExport) report.Diagnostic {
	if m.Name == "default" {
		return f.locate(u.path, u.module.Line(m.From), "import", fmt.Sprintf("%q has no default export", m.From.Specifier))
	}
	return f.locate(u.path, u.module.Line(m.From), m.Name, fmt.Sprintf("%q has no export named %q", m.From.Specifier, m.Name))
}
