package scratch

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// hold marks a space as in use for as long as the file is open, whatever ends the process.
func hold(path string) (*os.File, error) { return os.Create(path) }

// isFree reports whether no process holds the lock. It tries to delete the file, which Windows refuses while
// that is open.
func isFree(path string) bool { return os.Remove(path) == nil }

// lockDir does nothing: Windows cannot lock a directory.
func lockDir(string) (unlock func()) { return func() {} }

const setAsideSuffix = ".watchd.tmp"

// replace renames draft to target. Windows cannot overwrite a file that a process runs
// from, but can rename it. So such a file is set aside, and removed once its process has ended.
func replace(draft, target string) error {
	removeSetAside(target)
	if os.Rename(draft, target) == nil {
		return nil
	}
	if err := os.Rename(target, target+"."+rand.Text()[:8]+setAsideSuffix); err != nil {
		return err
	}
	return os.Rename(draft, target)
}

func removeSetAside(target string) {
	entries, _ := sharedfile.ReadDir(filepath.Dir(target))
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), filepath.Base(target)+".") && strings.HasSuffix(e.Name(), setAsideSuffix) {
			_ = os.Remove(filepath.Join(filepath.Dir(target), e.Name())) // it fails while the file is in use
		}
	}
}

// isPrivate holds for any directory in the temporary one, which Windows gives to each user alone.
func isPrivate(string) bool { return true }
