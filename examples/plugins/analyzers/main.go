// Analyzers runs two versions of the module rule.js side by side, each in a context
// of its own. Both count lines in a module variable, and neither sees the other's.
package main

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"log"

	"github.com/watchd-dev/watchd/loadctx"
)

//go:embed rules
var rules embed.FS

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close() // unloads both

	versions, modules := []string{"strict", "lenient"}, map[string]*loadctx.Module{}
	for _, version := range versions {
		files, err := fs.Sub(rules, "rules/"+version)
		if err != nil {
			return err
		}
		c, err := host.New(version, loadctx.Options{})
		if err != nil {
			return err
		}
		if modules[version], err = c.Load(ctx, loadctx.FS(files, "rule.js")); err != nil {
			return err
		}
	}

	for _, line := range []string{"short", "a little longer", "much longer than the others"} {
		for _, version := range versions {
			finding, err := loadctx.Call[string](ctx, modules[version], "check", line)
			if err != nil {
				return err
			} else if finding != "" {
				fmt.Printf("%s %s: %s\n", version, modules[version].Name(), finding)
			}
		}
	}
	return nil
}
