package watcher

import (
	"io/fs"
	"os"
	"strings"
	"time"
)

// hasWriter is false. Windows shows a writer only by refusing an open, if the writer has asked it to.
func hasWriter(*os.File) bool { return false }

func changeTime(info fs.FileInfo) time.Time { return info.ModTime() }

// eventlessMount returns "WSL" for a directory of a Linux distribution, and "" for any other.
func eventlessMount(dir string) string {
	if dir = strings.ToLower(dir); strings.HasPrefix(dir, `\\wsl$\`) || strings.HasPrefix(dir, `\\wsl.localhost\`) {
		return "WSL"
	}
	return ""
}
