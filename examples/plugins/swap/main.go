// Swap is a plugin host that replaces a plugin while a call to it is in flight.
// It plays the editor too: it saves the plugin's file in a temporary directory.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/watchd-dev/watchd/loadctx"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func save(dir string, percent int) error {
	return os.WriteFile(filepath.Join(dir, "discount.js"), fmt.Appendf(nil, `
		import { priceOf } from "shop";
		export const quote = async (item) => await priceOf(item) * (100 - %d) / 100;`, percent), 0o644)
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "plugins")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := save(dir, 10); err != nil {
		return err
	}

	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	database, loaded := make(chan struct{}), make(chan struct{}, 10)
	priceOf := func(_ context.Context, item string) int { // the context parameter makes it asynchronous
		if item == "slow" {
			<-database
		}
		return 200
	}
	plugins, err := host.Watch(ctx, dir, loadctx.WatchOptions{
		Context: loadctx.Options{Modules: map[string]map[string]any{"shop": {"priceOf": priceOf}}},
		Drain:   time.Minute,
		OnReload: func(name string, err error) {
			if err != nil {
				log.Printf("%s: %v", name, err)
				return
			}
			loaded <- struct{}{}
		},
	})
	if err != nil {
		return err
	}
	defer plugins.Close()
	<-loaded
	discount, old := plugins.Plugin("discount"), host.All()[0]

	inFlight := loadctx.Go[int](ctx, discount, "quote", "slow")
	if err := save(dir, 25); err != nil {
		return err
	}
	<-loaded
	price, err := loadctx.Call[int](ctx, discount, "quote", "fast")
	if err != nil {
		return err
	}
	fmt.Println("a new call gets the new code:", price)
	holder := old.Holders()[0]
	fmt.Printf("the old context is %s, held by %s %s\n", old.State(), holder.Kind, holder.Detail)

	close(database)
	result := <-inFlight
	if result.Err != nil {
		return result.Err
	}
	fmt.Println("the call in flight ends on the old code:", result.Value)
	err = old.WaitCollected(ctx)
	fmt.Println("the old context is", old.State())
	return err
}
