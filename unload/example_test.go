package unload_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/watchd-dev/watchd/unload"
)

func Example() {
	tracker := unload.NewTracker(unload.TrackerOptions{})
	defer tracker.Close()

	index := &strings.Builder{} // any resource
	life, _ := tracker.New("search index", unload.Options{})
	unload.Observe(life, index)
	_ = life.OnFinalRevoke("close", func(context.Context) error {
		index.Reset()
		fmt.Println("closed")
		return nil
	})

	query, _ := life.Acquire("query", "red shoes")
	_ = life.Unload()
	for _, h := range life.Holders() {
		fmt.Println(life.State(), "and held by", h.Kind, h.Detail)
	}

	_ = query.Revoke()
	_ = life.WaitCollected(context.Background())
	fmt.Println(life.State())
	// Output:
	// unloading and held by query red shoes
	// closed
	// collected
}
