package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

func TestUseAfterReleaseIsAnError(t *testing.T) {
	bothWays(t, func(f *fixture) {
		ctx := f.Context()
		c, m := f.load(loadctx.Options{}, `export const id = (x) => x; export default () => new Response()`)
		open, closed := must(loadctx.Get[*loadctx.Value](ctx, m, "id")), must(loadctx.Get[*loadctx.Value](ctx, m, "id"))
		if !c.IsCollectible() || !m.IsCollectible() || !open.IsCollectible() {
			f.Error("the context, or something in it, does not count as collectible")
		}
		_ = closed.Close()
		f.is(second(loadctx.Call[any](ctx, m, "id", closed)), unload.ErrReleased)

		_ = c.UnloadWithin(0)
		unloadtest.Verify(f, c) // a value that outlives the deadline pins nothing
		f.is(second(loadctx.Call[any](ctx, open, "")), unload.ErrReleased)
		f.is((<-loadctx.Go[any](ctx, open, "")).Err, unload.ErrReleased)
		f.is(open.Close(), nil)
		none, err := loadctx.Get[*loadctx.Value](ctx, m, "id")
		f.is(err, unload.ErrUnloading)
		f.is(none.Close(), nil)
		if second(m.Handler(ctx, loadctx.HandlerOptions{})) == nil {
			f.Error("a released context gave a handler")
		}
	})
}

func TestClosedDirectoryAndHostRefuse(t *testing.T) {
	f := newFixture(t)
	dir := testenv.Project(t, map[string]string{"a.js": `export const say = () => "a"`})
	d := must(f.Watch(f.Context(), dir, loadctx.WatchOptions{}))
	plugin := d.Plugin("a")
	f.returns(plugin, "say", "a")
	f.is(d.Close(), nil)
	f.is(d.Close(), nil)
	f.is(second(loadctx.Call[any](f.Context(), plugin, "say")), loadctx.ErrNoPlugin)
	unloadtest.VerifyAll(t, f.Host)

	f.is(f.Close(), nil)
	f.is(second(f.New("late", loadctx.Options{})), unload.ErrUnloading)
	f.is(second(f.Default()), unload.ErrUnloading)
}

func TestConnectionsEndWithTheContext(t *testing.T) {
	entered, left := make(chan struct{}), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		close(entered)
		<-r.Context().Done()
		close(left)
	}))
	defer server.Close()
	f := newFixture(t)
	c, _ := f.load(loadctx.Options{Transport: server.Client().Transport}, fmt.Sprintf("fetch(%q)", server.URL))
	<-entered
	_ = c.Unload()
	unloadtest.Verify(t, c)
	<-left
}

// A failure prints its seed; -rapid.seed replays it.
func TestCallsRacingAnUnloadRunWhollyOrNotAtAll(t *testing.T) {
	f := newFixture(t)
	rapid.Check(t, func(t *rapid.T) {
		callers, calls := rapid.IntRange(1, 6).Draw(t, "callers"), rapid.Int32Range(1, 20).Draw(t, "calls before the unload")
		var entered, answered, atDispose, told atomic.Int32
		var c *loadctx.Context
		c, m := f.load(host(map[string]any{
			"enter": func(context.Context) {
				if entered.Add(1) >= calls {
					_ = c.Unload()
				}
			},
			"told": func() { told.Add(1) }, "disposed": func(finished int32) { atDispose.Add(finished) },
		}), `import { enter, told, disposed } from "host"; let finished = 0
			import.meta.hot.on("unloading", () => told()); import.meta.hot.dispose(() => disposed(finished))
			export async function run() { await enter(); finished++ }`)
		errs := make([]error, callers)
		var running sync.WaitGroup
		for i := range errs {
			running.Go(func() {
				for errs[i] == nil {
					_, errs[i] = loadctx.Call[struct{}](f.Context(), m, "run")
					if errs[i] == nil {
						answered.Add(1)
					}
				}
			})
		}
		running.Wait()
		f.await(unload.Unloaded)
		for _, err := range errs {
			if !errors.Is(err, unload.ErrUnloading) {
				t.Fatalf("a call ended with %v", err)
			}
		}
		if n := entered.Load(); answered.Load() != n || atDispose.Load() != n || told.Load() != 1 {
			t.Fatalf("%d calls entered, %d were answered, %d had finished at dispose; told %d times", n, answered.Load(), atDispose.Load(), told.Load())
		}
	})
}
