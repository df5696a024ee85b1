//go:build !linux

package watcher

import (
	"io/fs"
	"os"
	"time"
)

// kqueue and ReadDirectoryChanges keep no order between directories, so a
// barrier would prove nothing.
type marker struct{ path string }

func newMarker() *marker    { return nil }
func (*marker) touch() bool { return false }
func (*marker) close()      {}

// These systems do not tell who has a file open.
func hasWriter(*os.File) bool { return false }

func changeTime(info fs.FileInfo) time.Time { return info.ModTime() }

func eventlessMount(string) string { return "" }
