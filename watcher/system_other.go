//go:build !linux && !darwin && !windows

package watcher

import (
	"io/fs"
	"os"
	"time"
)

func hasWriter(*os.File) bool               { return false }
func changeTime(info fs.FileInfo) time.Time { return info.ModTime() }
func eventlessMount(string) string          { return "" }
