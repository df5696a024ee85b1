package watcher

import (
	"io/fs"
	"os"
	"path/filepath"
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

// resolveLinks is [filepath.EvalSymlinks], and also resolves junctions, with which npm and pnpm link the
// packages of a workspace. A watch does not reach through one.
func resolveLinks(path string) (string, error) {
	const maxJunctions = 32
	for range maxJunctions {
		junction, target := firstJunction(path)
		if junction == "" {
			break
		}
		path = filepath.Join(target, path[len(junction):])
	}
	return filepath.EvalSymlinks(path)
}

// firstJunction returns the shortest start of a path that is a junction, and where that leads.
func firstJunction(path string) (junction, target string) {
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeIrregular != 0 {
			if to, err := os.Readlink(path); err == nil {
				junction, target = path, to
			}
		}
	}
	return junction, target
}
