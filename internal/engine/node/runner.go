package node

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/evanw/esbuild/pkg/api"
)

//go:embed runner/*.mts
var runnerSources embed.FS

// mainModule is the runner's file that Node.js is started with.
const mainModule = "main.mjs"

// writeRunner compiles the code that runs in Node.js around the app.
func writeRunner(dir string) error {
	names, _ := fs.Glob(runnerSources, "runner/*.mts") // the pattern is valid
	for _, name := range names {
		source, err := runnerSources.ReadFile(name)
		if err != nil {
			return err
		}
		result := api.Transform(string(source), api.TransformOptions{Sourcefile: name, Loader: api.LoaderTS, Target: api.ES2022})
		if len(result.Errors) > 0 {
			return fmt.Errorf("compile %s: %s", name, result.Errors[0].Text)
		}
		if err := os.WriteFile(filepath.Join(dir, strings.TrimSuffix(path.Base(name), "ts")+"js"), result.Code, 0o600); err != nil {
			return fmt.Errorf("write the node engine's runner: %w", err)
		}
	}
	return nil
}
