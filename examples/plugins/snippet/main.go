// Snippet compiles and runs each argument as a TypeScript expression, in a context
// that it then flushes.
//
//	go run ./examples/plugins/snippet '[1, 2].map((n: number) => n * 2)'
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/watchd-dev/watchd/loadctx"
)

func main() {
	snippets := os.Args[1:]
	if len(snippets) == 0 {
		snippets = []string{"globalThis.answer = 6 * 7", "typeof answer", "1 +"}
	}
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()

	for _, snippet := range snippets {
		if result, err := evaluate(ctx, host, snippet); err != nil {
			fmt.Printf("%s fails: %v\n", snippet, err)
		} else {
			fmt.Printf("%s gives %s\n", snippet, result)
		}
	}
	for _, c := range host.All() {
		if err := c.WaitCollected(ctx); err != nil {
			log.Print(err)
		}
	}
	fmt.Printf("%d of %d contexts collected\n", host.Counters().Collected, len(snippets))
}

func evaluate(ctx context.Context, host *loadctx.Host, snippet string) (json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second) // also ends an endless loop
	defer cancel()
	c, err := host.New("snippet", loadctx.Options{Stdout: os.Stdout, Stderr: os.Stderr})
	if err != nil {
		return nil, err
	}
	defer func() { _ = c.UnloadWithin(time.Second) }()
	m, err := c.Load(ctx, loadctx.Bytes("snippet.ts", []byte("export default (\n"+snippet+"\n)")))
	if err != nil {
		return nil, err
	}
	return loadctx.Get[json.RawMessage](ctx, m, "default")
}
