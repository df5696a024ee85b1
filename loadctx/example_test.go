package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing/fstest"
	"time"

	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
)

// Compile, run and flush a snippet.
func Example() {
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()

	c, _ := host.New("snippet", loadctx.Options{})
	m, _ := c.Load(ctx, loadctx.Bytes("sum.ts", []byte(`export const sum = (ns: number[]) => ns.reduce((a, b) => a + b)`)))
	fmt.Println(loadctx.Call[int](ctx, m, "sum", []int{1, 2, 3}))

	_ = c.Unload()
	_ = c.WaitCollected(ctx)
	fmt.Println(c.State())
	// Output:
	// 6 <nil>
	// collected
}

// Modules with the same name and different content run side by side.
func Example_sideBySide() {
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()

	var modules []*loadctx.Module
	for _, word := range []string{"red", "green"} {
		c, _ := host.New(word, loadctx.Options{})
		m, _ := c.Load(ctx, loadctx.Bytes("colour.js", fmt.Appendf(nil, `export default globalThis.colour ??= %q`, word)))
		modules = append(modules, m)
	}
	for _, m := range modules {
		colour, _ := loadctx.Get[string](ctx, m, "default")
		fmt.Println(m.Name(), colour)
	}
	// Output:
	// colour.js red
	// colour.js green
}

// A plugin is swapped while a call is in flight.
func ExampleHost_Watch() {
	ctx := context.Background()
	dir, _ := os.MkdirTemp("", "plugins")
	defer os.RemoveAll(dir)
	save := func(greeting string) {
		draft := filepath.Join(dir, "draft.txt")
		_ = os.WriteFile(draft, fmt.Appendf(nil, `
			import { lookUp } from "host";
			export const greet = async (id: number) => "%s, " + await lookUp(id);`, greeting), 0o644)
		_ = os.Rename(draft, filepath.Join(dir, "greeter.ts"))
	}
	save("Hello")

	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	answer, loaded := make(chan struct{}), make(chan error, 10)
	plugins, _ := host.Watch(ctx, dir, loadctx.WatchOptions{
		Context: loadctx.Options{Modules: map[string]map[string]any{
			"host": {"lookUp": func(context.Context, int) string { <-answer; return "Ada" }},
		}},
		OnReload: func(_ string, err error) { loaded <- err },
	})
	defer plugins.Close()
	fmt.Println("load:", <-loaded)

	inFlight := loadctx.Go[string](ctx, plugins.Plugin("greeter"), "greet", 1)
	save("Welcome")
	fmt.Println("reload:", <-loaded)
	close(answer)
	fmt.Println((<-inFlight).Value)
	fmt.Println(loadctx.Call[string](ctx, plugins.Plugin("greeter"), "greet", 1))
	// Output:
	// load: <nil>
	// reload: <nil>
	// Hello, Ada
	// Welcome, Ada <nil>
}

// A catalog reads the metadata of the modules that have any, and keeps none of them.
func ExampleHost_Exports() {
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	folder := fstest.MapFS{"csv.ts": {Data: []byte(`export const about = { title: "CSV" }; export function parse() {}`)}}

	fmt.Println(host.Exports(ctx, loadctx.FS(folder, "csv.ts"))) // nothing has run yet

	c, _ := host.New("scan", loadctx.Options{})
	m, _ := c.Load(ctx, loadctx.FS(folder, "csv.ts"))
	about, _ := loadctx.Get[struct{ Title string }](ctx, m, "about")
	_ = c.Unload()
	_ = c.WaitCollected(ctx)
	fmt.Println(about.Title, c.State())
	// Output:
	// [about parse] <nil>
	// CSV collected
}

// The same calls reach a driver in this process and one in a child.
func ExampleServeChild() {
	loadctx.ServeChild() // first thing in main

	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	for _, child := range []bool{false, true} {
		c, _ := host.New("driver", loadctx.Options{Child: child})
		m, _ := c.Load(ctx, loadctx.Bytes("driver.js", []byte(`export const read = () => 21.5`)))
		fmt.Println(loadctx.Call[float64](ctx, m, "read"))
		if child {
			p, _ := os.FindProcess(c.PID())
			_ = p.Kill()
			_, err := loadctx.Call[float64](ctx, m, "read")
			fmt.Println("a crash is an error:", err != nil)
		}
	}
	// Output:
	// 21.5 <nil>
	// 21.5 <nil>
	// a crash is an error: true
}

// A function that the host keeps holds its context.
func ExampleValue() {
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	c, _ := host.New("counters", loadctx.Options{})
	m, _ := c.Load(ctx, loadctx.Bytes("count.js", []byte(`export const counter = (n) => () => ++n`)))

	next, _ := loadctx.Call[*loadctx.Value](ctx, m, "counter", 10)
	_ = c.Unload()
	fmt.Println(loadctx.Call[int](ctx, next, ""))
	holder := c.Holders()[0]
	fmt.Println(c.State(), "and held by", holder.Kind, holder.Detail)

	_ = next.Close()
	_, err := loadctx.Call[int](ctx, next, "")
	fmt.Println(errors.Is(err, unload.ErrReleased))
	// Output:
	// 11 <nil>
	// unloading and held by value from counter
	// true
}

func ExampleModule_Handler() {
	ctx := context.Background()
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	c, _ := host.New("site", loadctx.Options{Stuck: time.Minute})
	m, _ := c.Load(ctx, loadctx.Bytes("site.js", []byte(`export default { fetch: (request) => new Response(request.url) }`)))
	handler, _ := m.Handler(ctx, loadctx.HandlerOptions{})

	w := httptest.NewRecorder()
	handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/hello", nil))
	fmt.Println(w.Code, w.Body)
	// Output: 200 http://example.com/hello
}
