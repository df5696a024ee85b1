package scratch

import "os"

// hold marks a space as in use for as long as the file is open, whatever ends the process.
func hold(path string) (*os.File, error) { return os.Create(path) }

// isFree relies on Windows refusing to delete an open file.
func isFree(path string) bool { return os.Remove(path) == nil }
