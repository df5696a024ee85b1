package unload_test

import (
	"context"
	"fmt"
	"strings"
	"time"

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

// A resource is unloaded when it has been idle for a while.
func ExampleLease() {
	tracker := unload.NewTracker(unload.TrackerOptions{})
	defer tracker.Close()
	life, _ := tracker.New("session", unload.Options{})

	token, _ := life.Acquire("lease", "visitor 7")
	lease := unload.NewLease(token, unload.LeaseOptions{
		Initial: 10 * time.Millisecond, RenewOnCall: time.Minute,
		OnExpire: func() { _ = life.Unload() },
	})
	defer lease.Close()

	_ = life.WaitUnloaded(context.Background())
	fmt.Println(lease.Call(func() error { return nil }))
	// Output: lease visitor 7 of session: already released
}
