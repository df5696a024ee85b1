// Package scratch gives each run of watchd a directory outside the project, and each
// app a lasting place to run from.
package scratch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A Space is one run's directory in the user's cache, made on first use. If the cache cannot be
// written, it is in the temporary directory. The zero value is ready for concurrent use.
type Space struct {
	// Notice, if set, is told when the cache cannot be used.
	Notice func(format string, args ...any)

	mu        sync.Mutex
	dir       string
	lock      *os.File
	installed map[string]installed // by the path of the copy
}

// NewDir makes an empty directory in the space.
func (s *Space) NewDir() (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.open(); err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(s.dir, "")
	return dir, explain(err)
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write to the cache (WATCHD_CACHE chooses another place): %w", err)
}

// open makes the space's directory, unless it is there.
func (s *Space) open() error {
	if _, err := os.Stat(s.dir); err == nil {
		return nil
	}
	s.remove() // it may have been cleaned away
	cache, err := cacheDir()
	if err == nil {
		err = s.openIn(cache)
	}
	// A disk that is full now may have room again later, and the app's data must not move for that.
	if err == nil || errors.Is(err, syscall.ENOSPC) {
		return explain(err)
	}
	// Other users can write to the temporary directory, and must not get to choose what is run.
	fallback := filepath.Join(os.TempDir(), fmt.Sprint("watchd-", max(os.Getuid(), 0)))
	if os.MkdirAll(fallback, 0o700) != nil || !isPrivate(fallback) || s.openIn(fallback) != nil {
		return explain(err)
	}
	if s.Notice != nil {
		s.Notice("cannot write to the cache (%v), so %s is used. WATCHD_CACHE chooses another place", err, fallback)
	}
	return nil
}

func cacheDir() (string, error) {
	if dir := os.Getenv("WATCHD_CACHE"); dir != "" {
		return filepath.Abs(dir)
	}
	dir, err := os.UserCacheDir()
	return filepath.Join(dir, "watchd"), err
}

func (s *Space) openIn(base string) (err error) {
	if err := os.MkdirAll(base, 0o700); err != nil {
		return err
	}
	sweep(base)
	s.dir, err = os.MkdirTemp(base, "run-")
	if err != nil {
		return err
	}
	s.lock, err = hold(filepath.Join(s.dir, "lock"))
	return err
}

// sweep removes the directories that killed runs of watchd have left behind.
func sweep(base string) {
	entries, _ := sharedfile.ReadDir(base)
	for _, e := range entries {
		lock := filepath.Join(base, e.Name(), "lock")
		// A run that has only just made its lock may not have taken it yet.
		if info, err := os.Stat(lock); err == nil && strings.HasPrefix(e.Name(), "run-") && time.Since(info.ModTime()) > time.Second && isFree(lock) {
			_ = os.RemoveAll(filepath.Dir(lock))
		}
	}
}

// Remove deletes the space with all that is in it, and the executables that were installed.
func (s *Space) Remove() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removeInstalled()
	s.remove()
}

func (s *Space) remove() {
	if s.dir != "" {
		_ = s.lock.Close()
		_ = os.RemoveAll(s.dir)
		s.dir = ""
	}
}
