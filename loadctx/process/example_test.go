//go:build unix

package process_test

import (
	"context"
	"fmt"
	"log"
	"os/exec"
	"time"

	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
)

func Example() {
	tracker := unload.NewTracker(unload.TrackerOptions{})
	defer tracker.Close()

	worker, err := process.Start(tracker, "worker", exec.Command("sleep", "1000"), process.Options{})
	if err != nil {
		log.Fatal(err)
	}
	job, _ := worker.Acquire("job", "resize images")
	_ = worker.UnloadWithin(time.Minute)
	fmt.Println(worker.State(), "and held by", worker.Holders()[0].Detail)

	_ = job.Revoke() // only now does the program get SIGTERM
	_ = worker.WaitCollected(context.Background())
	fmt.Println(worker.State(), "after", worker.Err())
	// Output:
	// unloading and held by resize images
	// collected after signal: terminated
}
