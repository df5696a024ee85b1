// Command plugin is the Go plugin of the tests.
package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/loadctx/goplugin"
)

// early is standard output as it is before main runs.
var early = os.Stdout

type order struct {
	ID    int64    `json:"id"`
	Tags  []string `json:"tags"`
	Photo []byte   `json:"photo"`
	note  string
}

func main() {
	if len(os.Args) > 2 {
		time.Sleep(10 * time.Minute)
	} else if len(os.Args) > 1 {
		fmt.Println("from a subprocess")
		return
	} else if os.Getenv("FAIL") != "" {
		panic("at the start")
	} else if os.Getenv("HELPER") != "" {
		_ = exec.Command(os.Args[0], "stay", "on").Start()
	}
	goplugin.Serve(map[string]any{
		"version":  1,
		"word":     func() string { return word },
		"echo":     func(o *order) order { o.note = "seen"; return *o },
		"sum":      func(first int, more ...int) int { return first + len(more) },
		"env":      os.Environ,
		"panics":   func() { panic("in a call") },
		"crash":    func() { go explode(); select {} },
		"fatal":    func() { new(sync.Mutex).Unlock() },
		"exit":     func() { os.Exit(0) },
		"nilError": func() error { return (*os.PathError)(nil) },
		"print":    printAll,
		"host":     callHost,
		"size":     func(ctx context.Context) (int, error) { return goplugin.Get[int](ctx, "host", "size") },
		"untilCancelled": func(ctx context.Context) {
			_, _ = callHost(ctx, "host", "wait")
			<-ctx.Done()
		},
		"untilUnloading": func(ctx context.Context) (string, error) {
			_, err := callHost(ctx, "host", "wait")
			<-goplugin.Unloading(ctx)
			return word, err
		},
	})
	fmt.Println("cleaned up")
}

func explode() { panic("in a goroutine") }

func printAll() error {
	fmt.Fprint(early, "\x00\xffno message\n")
	cmd := exec.Command(os.Args[0], "again")
	cmd.Stdout = early
	return cmd.Run()
}

func callHost(ctx context.Context, module, name string) (string, error) {
	text, err := goplugin.Call[string](ctx, module, name)
	if err != nil {
		return "", fmt.Errorf("in the plugin: %w", err)
	}
	return text, nil
}
