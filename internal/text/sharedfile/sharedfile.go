// Package sharedfile reads a user's files without getting in their way. On Windows, a file that package os has
// opened cannot be renamed or deleted, and so an editor cannot save it. One that this package has opened can.
package sharedfile

import (
	"bytes"
	"os"
)

// Read is [os.ReadFile], with the file opened by [Open].
func Read(path string) ([]byte, error) {
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var data bytes.Buffer
	if info, err := f.Stat(); err == nil {
		data.Grow(int(info.Size()) + bytes.MinRead)
	}
	_, err = data.ReadFrom(f)
	return data.Bytes(), err
}

// Open is [os.Open], but others may still rename and delete the file.
func Open(path string) (*os.File, error) { return open(path) }

// IsBusy reports whether an open has failed because another program has the file to itself for now.
func IsBusy(err error) bool { return isBusy(err) }
