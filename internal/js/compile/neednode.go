package compile

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A NodeCheck finds out whether a program needs Node.js. It remembers the files that
// do not, until they change. It is not safe for concurrent use.
type NodeCheck struct {
	dir     string
	cleared map[string]bool   // the files that do not call require
	uses    map[string]string // what [findUse] has returned for each file
}

// NewNodeCheck returns a check for the project in dir.
func NewNodeCheck(dir string) *NodeCheck {
	return &NodeCheck{dir: dir, cleared: map[string]bool{}, uses: map[string]string{}}
}

// Changed makes the next check read the file again.
func (c *NodeCheck) Changed(path string) {
	delete(c.cleared, path)
	delete(c.uses, path)
}

// Need looks at the error and the input files of a [Script]'s compile. It returns the
// first reason why the program needs Node.js, or nil if there is none.
func (c *NodeCheck) Need(compileErr error, files []string) *NeedsNodeError {
	if need, ok := errors.AsType[*NeedsNodeError](compileErr); ok {
		return need
	}
	for _, path := range files {
		if !c.cleared[path] && filekind.IsScript(path) && !paths.InFolder(filepath.ToSlash(path), "node_modules") {
			if need, ok := errors.AsType[*NeedsNodeError](CheckRequire(c.dir, path)); ok {
				return need
			}
		}
		c.cleared[path] = true
	}
	return nil
}

var packageOfFile = regexp.MustCompile(`^(?:.*/)?node_modules/((?:@[^/]+/)?[^/]+)`)

// ExplainPlace returns a file or a place as it is, unless that is in a package: then it names the package.
func ExplainPlace(place string) string {
	if m := packageOfFile.FindStringSubmatch(place); m != nil {
		return "the package " + m[1]
	}
	return place
}

// ExplainNeed says who needs Node.js for what, as in `server.ts imports "node:fs"`.
func ExplainNeed(need *NeedsNodeError) string {
	who := ExplainPlace(need.Import.File)
	switch {
	case need.Specifier == ".node":
		return who + " has a native add-on"
	case need.Specifier == ".wasm":
		return who + " imports WebAssembly"
	case strings.HasPrefix(need.Import.Message, `"require"`):
		return fmt.Sprintf("%s calls require(%q)", who, need.Specifier)
	}
	return fmt.Sprintf("%s imports %q", who, need.Specifier)
}
