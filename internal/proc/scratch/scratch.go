// Package scratch gives each run of watchd a directory outside the project.
package scratch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// A Space is one run's directory in the user's cache, made on first use.
// The zero value is ready for concurrent use.
type Space struct {
	mu   sync.Mutex
	dir  string
	lock *os.File
}

// NewDir makes an empty directory in the space.
func (s *Space) NewDir() (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dir, err := s.newDir()
	if err != nil {
		return "", fmt.Errorf("cannot write to the cache (WATCHD_CACHE chooses another place): %w", err)
	}
	return dir, nil
}

func (s *Space) newDir() (string, error) {
	if _, err := os.Stat(s.dir); err != nil { // not yet made, or cleaned away
		s.remove()
		base := os.Getenv("WATCHD_CACHE")
		if base == "" {
			cache, _ := os.UserCacheDir()
			base = filepath.Join(cmp.Or(cache, os.TempDir()), "watchd")
		}
		base, err = filepath.Abs(base)
		if err == nil {
			err = os.MkdirAll(base, 0o700)
		}
		if err != nil {
			return "", err
		}
		sweep(base)
		s.dir, err = os.MkdirTemp(base, "run-")
		if err != nil {
			return "", err
		}
		s.lock, err = hold(filepath.Join(s.dir, "lock"))
		if err != nil {
			return "", err
		}
	}
	return os.MkdirTemp(s.dir, "")
}

// sweep removes the directories that killed runs of watchd have left behind.
func sweep(base string) {
	entries, _ := os.ReadDir(base)
	for _, e := range entries {
		lock := filepath.Join(base, e.Name(), "lock")
		// A run that has only just made its lock may not have taken it yet.
		if info, err := os.Stat(lock); err == nil && strings.HasPrefix(e.Name(), "run-") && time.Since(info.ModTime()) > time.Second && isFree(lock) {
			_ = os.RemoveAll(filepath.Dir(lock))
		}
	}
}

// Remove deletes the space with all that is in it.
func (s *Space) Remove() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove()
}

func (s *Space) remove() {
	if s.dir != "" {
		_ = s.lock.Close()
		_ = os.RemoveAll(s.dir)
		s.dir = ""
	}
}
