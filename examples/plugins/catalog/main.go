// Catalog scans a directory of modules, reads the metadata of those that export
// any, and unloads them all. It scans the directory given, or else its own formats/.
package main

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"log"
	"os"
	"slices"

	"github.com/watchd-dev/watchd/loadctx"
)

//go:embed formats
var builtIn embed.FS

// An about is a copy, so it keeps no context alive.
type about struct {
	Title      string   `json:"title"`
	Extensions []string `json:"extensions"`
}

func main() {
	dir, err := fs.Sub(builtIn, "formats")
	if len(os.Args) > 1 {
		dir = os.DirFS(os.Args[1])
	}
	if err == nil {
		err = scan(context.Background(), dir)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func scan(ctx context.Context, dir fs.FS) error {
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	names, err := fs.Glob(dir, "*.[jt]s")
	if err != nil {
		return err
	}
	for _, name := range names {
		line, err := describe(ctx, host, name, loadctx.FS(dir, name))
		if err != nil {
			line = err.Error()
		}
		fmt.Printf("%s: %s\n", name, line)
	}
	for _, c := range host.All() {
		if err := c.WaitCollected(ctx); err != nil {
			return err
		}
	}
	fmt.Printf("%d loaded, %d collected\n", host.Counters().Loaded, host.Counters().Collected)
	return nil
}

func describe(ctx context.Context, host *loadctx.Host, name string, src loadctx.Source) (string, error) {
	exports, err := host.Exports(ctx, src)
	if err != nil || !slices.Contains(exports, "about") {
		return "not a plugin, and never run by itself", err
	}
	c, err := host.New(name, loadctx.Options{})
	if err != nil {
		return "", err
	}
	defer func() { _ = c.Unload() }()
	m, err := c.Load(ctx, src)
	if err != nil {
		return "", err
	}
	a, err := loadctx.Get[about](ctx, m, "about")
	return fmt.Sprint(a.Title, " ", a.Extensions), err
}
