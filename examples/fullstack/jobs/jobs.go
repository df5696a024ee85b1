// Package jobs is a queue on disk, shared by the web server and the worker.
package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const dir = "data"

// A Job is a line of text, and what the worker has made of it.
type Job struct {
	ID, Text string
	// Result is empty until the job is done.
	Result string
}

// Add puts a job in the queue.
func Add(text string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return write(fmt.Sprint(time.Now().UnixNano(), ".job"), text)
}

// Finish records the result of a job.
func Finish(job Job, result string) error { return write(job.ID+".result", result) }

// write lets no reader see half a file.
func write(name, content string) error {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path+".tmp", []byte(content), 0o644); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}

// All lists the jobs, oldest first.
func All() (all []Job) {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.job")) // the pattern is valid
	for _, path := range paths {
		id := strings.TrimSuffix(filepath.Base(path), ".job")
		text, _ := os.ReadFile(path)
		result, _ := os.ReadFile(filepath.Join(dir, id+".result"))
		all = append(all, Job{id, string(text), string(result)})
	}
	return all
}
