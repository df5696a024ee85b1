package scratch

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

// An installed executable is one that this run has put in place.
type installed struct {
	from    string      // the file that it was made from
	info    os.FileInfo // tells it from a file that somebody else has put there since
	madeDir bool        // its directory was not there before
}

// AppDir returns the directory in the cache from which an app runs, given the absolute path of its source.
// It is the same for every run, and watchd removes only its own files from it: apps keep data beside their executable.
func (s *Space) AppDir(source string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.open(); err != nil {
		return "", err
	}
	sum := sha256.Sum256([]byte(source))
	return filepath.Join(filepath.Dir(s.dir), fmt.Sprintf("app-%s-%x", filepath.Base(source), sum[:6])), nil
}

// Install makes target a copy of the built executable, and then calls start. A process that runs from the
// earlier copy is not disturbed, and no other watchd replaces the new one until start returns.
// The copy is removed with the space.
func (s *Space) Install(built, target string, start func() error) error {
	dir := filepath.Dir(target)
	_, missing := os.Stat(dir)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fmt.Errorf("make the app's directory: %w", err)
	}
	defer lockDir(dir)()

	s.mu.Lock()
	last := s.installed[target]
	s.mu.Unlock()
	if last.from != built || !last.isAt(target) {
		if err := place(built, target); err != nil {
			return fmt.Errorf("put the executable in place: %w", err)
		}
		info, _ := os.Stat(target) // if it is gone already, start says so
		s.mu.Lock()
		if s.installed == nil {
			s.installed = map[string]installed{}
		}
		s.installed[target] = installed{built, info, last.madeDir || missing != nil}
		s.mu.Unlock()
	}
	return start()
}

func (i installed) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && i.info != nil && os.SameFile(info, i.info) && info.ModTime().Equal(i.info.ModTime())
}

// removeInstalled removes this run's executables, and the directories made for them if nothing else is in there.
func (s *Space) removeInstalled() {
	for target, i := range s.installed {
		if i.isAt(target) {
			_ = os.Remove(target)
		}
		removeSetAside(target)
		if i.madeDir {
			_ = os.Remove(filepath.Dir(target))
		}
	}
	clear(s.installed)
}

// place gives target the content of built in one step.
func place(built, target string) error {
	draft := target + "." + rand.Text()[:8] + ".tmp"
	defer func() { _ = os.Remove(draft) }()
	if os.Link(built, draft) != nil { // they are on different file systems, or on one with no hard links
		if err := copyExecutable(built, draft); err != nil {
			return err
		}
	}
	return replace(draft, target)
}

func copyExecutable(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	// A process that is forked meanwhile would hold the file open for writing, and it could not be started.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	f, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, source)
	return errors.Join(err, f.Close())
}
