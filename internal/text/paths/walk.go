package paths

import (
	"iter"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// maxWalked is how many directories [Sources] looks into, so that a huge tree cannot slow the start.
const maxWalked = 2000

// Sources yields the slash-separated names of a project's own files, those nearest to dir first. It leaves
// out hidden directories, dependencies, test data and the usual build outputs, and does not follow links.
func Sources(dir string) iter.Seq[string] {
	skipped := []string{"node_modules", "vendor", "testdata", "dist", "tmp", "target", "coverage", "venv"}
	return func(yield func(string) bool) {
		queue := []string{"."}
		for i := 0; i < min(len(queue), maxWalked); i++ {
			entries, _ := sharedfile.ReadDir(filepath.Join(dir, queue[i])) // one that cannot be read has no files to offer
			for _, e := range entries {
				name := path.Join(queue[i], e.Name())
				switch {
				case !e.IsDir():
					if !yield(name) {
						return
					}
				case !strings.HasPrefix(e.Name(), ".") && !slices.Contains(skipped, e.Name()):
					queue = append(queue, name)
				}
			}
		}
	}
}
