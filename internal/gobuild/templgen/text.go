package templgen

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

var (
	writeString = regexp.MustCompile(`(?m)^(\s*templ_\w+_Err = templruntime\.WriteString\(templ_\w+_Buffer, (\d+), )"(.*)"\)\r?$`)
	errorPlace  = regexp.MustCompile(`(?m)^(\s*return templ\.Error\{Err: .*), Line: \d+, Col: \d+\}`)
)

// A version is one state of a generated file.
type version struct {
	modified time.Time
	size     int64
	// code is a digest of all but the text that the file writes, and the places in its error messages.
	code [sha256.Size]byte
	// text has the strings that it writes, one a line and escaped as in Go: the form that templ's runtime reads.
	text []byte
}

func readVersion(path string) (v version, ok bool) {
	info, statErr := os.Stat(path)
	content, err := sharedfile.Read(path)
	if statErr != nil || err != nil {
		return v, false
	}
	var lines [][]byte
	for i, m := range writeString.FindAllSubmatch(content, -1) {
		if string(m[2]) != strconv.Itoa(i+1) {
			return v, false // not a form of the generator that this package knows
		}
		lines = append(lines, m[3])
	}
	code := errorPlace.ReplaceAll(writeString.ReplaceAll(content, []byte("$1")), []byte("$1"))
	return version{info.ModTime(), info.Size(), sha256.Sum256(code), bytes.Join(lines, []byte("\n"))}, true
}

// A Texts lets a built program show edits to the text of its templates, with no new build.
//
// templ's runtime has a development mode, in which a component reads its strings from a file in place of the
// executable. `templ generate --watch` relies on it too. Here each generation gets files of its own, which
// never change, so it behaves like one that was built from the edited source. It is not safe for concurrent use.
type Texts struct {
	// Root is the absolute directory below which edits can be shown.
	Root string

	built map[string]version // the generated files that the executable was made from
	// edited has those of them whose text has changed since.
	edited     map[string]version
	executable string
	supported  *bool // whether the executable has that mode; nil until it matters
}

// Built records an executable, and the files that its build read. The build began at the given time.
func (t *Texts) Built(executable string, files []string, began time.Time) {
	earlier := t.built
	t.built, t.edited, t.executable, t.supported = map[string]version{}, map[string]version{}, executable, nil
	for _, path := range files {
		if !IsGenerated(path) {
			continue
		}
		v, ok := earlier[path]
		if info, err := os.Stat(path); !ok || err != nil || !info.ModTime().Equal(v.modified) || info.Size() != v.size {
			v, ok = readVersion(path)
		}
		if !ok || v.modified.After(began) { // then it is not known what the build read, and the runtime needs every file's text
			t.built = nil
			return
		}
		t.built[path] = v
	}
}

// OnlyTextChanged takes note of a file, and reports whether the executable can show its new content.
func (t *Texts) OnlyTextChanged(path string) bool {
	built, known := t.built[path]
	if !known || !paths.Within(path, t.Root) {
		return false
	}
	now, ok := readVersion(path)
	if !ok || now.code != built.code || !t.hasDevelopmentMode() {
		return false
	}
	t.edited[path] = now
	return true
}

// hasDevelopmentMode reports whether the executable's runtime reads text from a directory that we choose,
// and only for the project's own files. Older ones do not, and it cannot work with -trimpath.
func (t *Texts) hasDevelopmentMode() bool {
	if t.supported == nil {
		content, _ := os.ReadFile(t.executable)
		info, err := buildinfo.Read(bytes.NewReader(content))
		supported := err == nil && !slices.Contains(info.Settings, debug.BuildSetting{Key: "-trimpath", Value: "true"})
		for _, mark := range []string{"TEMPL_DEV_MODE_ROOT", "TEMPL_DEV_MODE_WATCH_ROOT", "templ_%s.txt"} {
			supported = supported && bytes.Contains(content, []byte(mark))
		}
		t.supported = &supported
	}
	return *t.supported
}

// IsAhead reports whether some text is newer than the executable's.
func (t *Texts) IsAhead() bool { return len(t.edited) > 0 }

// Write puts the present text of every template into dir, and returns the variables that make the program read it.
// Components outside the root, such as those of libraries, keep the text that they were built with.
func (t *Texts) Write(dir string) (env []string, err error) {
	for path, v := range t.built {
		if newer, ok := t.edited[path]; ok {
			v = newer
		}
		source, err := paths.Resolve(SourceOf(path))
		if err != nil {
			source = SourceOf(path)
		}
		for _, name := range slices.Compact([]string{source, unixStyle(source)}) { // versions differ in this on Windows
			if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("templ_%x.txt", sha256.Sum256([]byte(name)))), v.text, 0o600); err != nil {
				return nil, fmt.Errorf("write the text of %s: %w", source, err)
			}
		}
	}
	return []string{"TEMPL_DEV_MODE=true", "TEMPL_DEV_MODE_ROOT=" + dir, "TEMPL_DEV_MODE_WATCH_ROOT=" + t.Root}, nil
}

// unixStyle turns C:\a\b into /c/a/b.
func unixStyle(path string) string {
	if drive := filepath.VolumeName(path); len(drive) == 2 {
		path = "/" + strings.ToLower(drive[:1]) + path[2:]
	}
	return filepath.ToSlash(path)
}
