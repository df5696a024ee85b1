// Command worker does the jobs that the web server has queued.
package main

import (
	"log"
	"strings"
	"time"

	"example.com/fullstack/jobs"
)

// work is the place to try an edit: only the worker is built again.
func work(text string) string { return strings.ToUpper(text) + "!" }

func main() {
	log.Print("waiting for jobs")
	for range time.Tick(200 * time.Millisecond) {
		for _, job := range jobs.All() {
			if job.Result != "" {
				continue
			}
			if err := jobs.Finish(job, work(job.Text)); err != nil {
				log.Fatal(err)
			}
			log.Printf("finished %q", job.Text)
		}
	}
}
