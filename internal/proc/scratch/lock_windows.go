package scratch

import "os"

// hold marks a space as in use for as long as the file is open, whatever ends the process.
func hold(path string) (*os.File, error) { return os.Create(path) }

// isFree reports whether no process holds the lock. It tries to delete the file, which Windows refuses while
// that is open.
func isFree(path string) bool { return os.Remove(path) == nil }
