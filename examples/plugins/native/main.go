// Command native keeps a plugin that is written in Go up to date. Run it from the repository's root, and
// save plugins/greeter/main.go meanwhile. With -once it makes one call, and ends.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"time"

	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
)

func main() {
	dir := flag.String("dir", "examples/plugins/native/plugins", "the directory of plugins")
	once := flag.Bool("once", false, "make one call, and end")
	flag.Parse()
	if err := run(*dir, *once); err != nil {
		log.Fatal(err)
	}
}

func run(dir string, once bool) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	host := loadctx.NewHost(loadctx.HostOptions{Tracker: unload.TrackerOptions{OnError: func(err error) { fmt.Println(err) }}})
	defer host.Close()

	users := map[int]string{1: "Ada"}
	plugins, err := host.Watch(ctx, dir, loadctx.WatchOptions{Drain: 5 * time.Second, Context: loadctx.Options{
		Modules: map[string]map[string]any{"users": {"name": func(id int) string { return users[id] }}},
		Require: map[string]any{"version": 1, "greet": (func(int) string)(nil)},
		Stdout:  os.Stdout, Stderr: os.Stderr,
	}})
	if err != nil {
		return err
	}
	for last := ""; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		text, err := loadctx.Call[string](ctx, plugins.Plugin("greeter"), "greet", 1)
		if err != nil {
			text = err.Error()
		}
		if text != last && ctx.Err() == nil {
			fmt.Println(text)
		}
		if last = text; once {
			return err
		}
	}
	return nil
}
