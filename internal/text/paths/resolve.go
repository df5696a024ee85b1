package paths

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Resolve is [filepath.EvalSymlinks], and also resolves Windows' junctions, with which npm and pnpm link the
// packages of a workspace.
func Resolve(path string) (string, error) {
	const maxJunctions = 32
	for i := 0; i < maxJunctions && runtime.GOOS == "windows"; i++ {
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
