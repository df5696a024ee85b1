package loadctx_test

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

func TestEmptyContextUnloadsTwiceAndTakesNothingNew(t *testing.T) {
	bothWays(t, func(f *fixture) {
		c := f.start("empty", loadctx.Options{})
		f.is(c.Unload(), nil)
		f.is(c.Unload(), nil)
		f.is(second(c.Load(f.Context(), loadctx.Bytes("a.js", nil))), unload.ErrUnloading)
		unloadtest.Verify(f, c)
		if got := f.Counters(); got != (unload.Counters{Loaded: 1, Unloaded: 1, Collected: 1}) {
			f.Errorf("counters = %+v", got)
		}
	})
}

func TestDroppingTheLastReferenceUnloads(t *testing.T) {
	bothWays(t, func(f *fixture) {
		_, m := f.load(loadctx.Options{}, `setInterval(() => {}, 1); export const name = () => "here"`)
		life := f.All()[0]
		runtime.GC()
		runtime.GC()
		f.returns(m, "name", "here") // a module is such a reference
		for life.State() == unload.Active {
			runtime.GC()
		}
		unloadtest.Verify(f, life)
	})
}

func TestDefaultIsNotCollectible(t *testing.T) {
	f := newFixture(t)
	c := must(f.Default())
	m := must(c.Load(f.Context(), loadctx.Bytes("a.js", []byte("export const o = {}"))))
	v := must(loadctx.Get[*loadctx.Value](f.Context(), m, "o"))
	defer v.Close()
	f.is(c.Unload(), unload.ErrNotCollectible)
	if c != must(f.Default()) || c.IsCollectible() || m.IsCollectible() || v.IsCollectible() {
		t.Error("the default context, or something in it, counts as collectible")
	}
}

func TestOwnGlobalsTimersAndKeptResultsDoNotPin(t *testing.T) {
	f := newFixture(t)
	c, m := f.load(host(map[string]any{"tick": func() {}}), `
		import { tick } from "host";
		globalThis.self2 = globalThis; globalThis.cache = new WeakMap([[globalThis, new Map()]]);
		setInterval(tick, 1); setTimeout(tick, 1e6); new Promise(() => {});
		export const data = () => ({ list: [1, 2] });
		export const fail = () => { throw new Error("kept") };`)
	result := must(loadctx.Call[any](f.Context(), m, "data"))
	_, err := loadctx.Call[any](f.Context(), m, "fail")
	_ = c.Unload()
	unloadtest.Verify(t, c)
	runtime.KeepAlive([]any{c, m, result, err})
}

func TestValueHoldsItsContextUntilClosed(t *testing.T) {
	bothWays(t, func(f *fixture) {
		c, m := f.load(loadctx.Options{}, `export const counter = () => { let n = 0; return () => String(++n) }`)
		next := must(loadctx.Call[*loadctx.Value](f.Context(), m, "counter"))
		_ = c.Unload()
		f.is(second(loadctx.Call[any](f.Context(), m, "counter")), unload.ErrUnloading)
		f.returns(next, "", "1")
		h := f.await(unload.Unloading).Holders
		if len(h) != 1 || h[0].Kind != "value" || h[0].Detail != "from counter" || !strings.Contains(h[0].Site, "lifetime_test.go") {
			f.Errorf("holders = %v", h)
		}
		f.is(next.Close(), nil)
		f.is(next.Close(), nil)
		unloadtest.Verify(f, c)
		f.is(second(loadctx.Call[any](f.Context(), next, "")), unload.ErrReleased)
	})
}

func TestDroppedValueLetsGo(t *testing.T) {
	f := newFixture(t)
	c, m := f.load(loadctx.Options{}, `export const o = {}`)
	must(loadctx.Get[*loadctx.Value](f.Context(), m, "o"))
	_ = c.Unload()
	for c.State() == unload.Unloading {
		runtime.GC()
	}
	unloadtest.Verify(t, c)
}

func TestCallsInFlightDrainAndHooksRunInOrder(t *testing.T) {
	bothWays(t, func(f *fixture) {
		log, proceed := make(chan string, 10), make(chan struct{})
		c, m := f.load(host(map[string]any{
			"log":  func(s string) { log <- s },
			"wait": func(context.Context) { <-proceed },
		}), `
			import { log, wait } from "host";
			import.meta.hot.on("unloading", () => { throw new Error("bad hook") });
			import.meta.hot.on("unloading", () => log("unloading"));
			import.meta.hot.dispose(async () => { await new Promise((r) => setTimeout(r, 1)); log("dispose") });
			export async function slow() { await wait(); log("call"); return "old code" }`)
		call := loadctx.Go[string](f.Context(), m, "slow")
		_ = c.Unload()
		got := []string{<-log}
		close(proceed)
		if r := <-call; r.Value != "old code" {
			f.Errorf("result = %+v", r)
		}
		f.is(c.WaitUnloaded(f.Context()), nil)
		got = append(got, <-log, <-log)
		if !slices.Equal(got, []string{"unloading", "call", "dispose"}) {
			f.Errorf("order = %q", got)
		}
		f.says(<-f.reports, "plugin: Error: bad hook (plugin.ts:3:")
	})
}

func TestDeadlineInterruptsAnEndlessLoop(t *testing.T) {
	bothWays(t, func(f *fixture) {
		started := make(chan struct{})
		opts := host(map[string]any{"started": func() { close(started) }})
		opts.OnError = func(error) {}
		c, m := f.load(opts, `import { started } from "host"; export function spin() { started(); for (;;); }`)
		call := loadctx.Go[any](f.Context(), m, "spin")
		<-started
		_ = c.UnloadWithin(0)
		f.is((<-call).Err, unload.ErrForced)
		if e := f.await(unload.Unloaded); !e.Forced || e.Holders[0].Detail != "spin" {
			f.Errorf("unloaded = %+v", e)
		}
		unloadtest.Verify(f, c)
	})
}

func TestLeakIsReportedThenCollected(t *testing.T) {
	f := newFixture(t)
	entered, letGo := make(chan struct{}), make(chan struct{})
	opts := host(map[string]any{"block": func() { close(entered); <-letGo }}) // its stack keeps the runtime
	opts.OnError = func(error) {}
	c, _ := f.load(opts, `import { block } from "host"; setTimeout(block)`)
	<-entered
	_ = c.UnloadWithin(0)
	if h := f.await(unload.Leaked).Holders; len(h) != 2 || h[0].Detail != "event loop" || h[1].Detail != "to *sobek.Runtime" {
		t.Errorf("holders = %v", h)
	}
	close(letGo)
	unloadtest.Verify(t, c)
	if got := f.Counters(); got.Leaked != 1 || got.Collected != 1 {
		t.Errorf("counters = %+v", got)
	}
}

func TestSharedModuleRunsOnceAndGoesLast(t *testing.T) {
	bothWays(t, func(f *fixture) {
		base := f.start("base", loadctx.Options{})
		counter := must(base.Load(f.Context(), loadctx.Bytes("counter.js", []byte(`
			let n = 0; export const unit = "th"; export const next = () => ++n;
			export const later = async () => { await new Promise((r) => setTimeout(r)); return ++n }`))))
		const code = `import { next, later, unit } from "counter"; export const run = async () => next() + "," + await later() + unit`
		opts := loadctx.Options{Shared: map[string]*loadctx.Module{"counter": counter}}
		a, first := f.load(opts, code)
		b, other := f.load(opts, code)
		f.returns(first, "run", "1,2th")
		_ = base.Unload()
		f.returns(other, "run", "3,4th")
		f.is(second(f.New("late", opts)), unload.ErrUnloading)
		f.await(unload.Unloaded) // that of "late"

		_ = a.Unload()
		unloadtest.Verify(f, a)
		if h := base.Holders(); len(h) != 1 || h[0].Kind != "context" || base.State() != unload.Unloading {
			f.Errorf("base is %s, held by %v", base.State(), h)
		}
		_ = b.Unload()
		unloadtest.Verify(f, base)
	})
}

func TestChildCrashIsAnError(t *testing.T) {
	f := newFixture(t)
	f.child = true
	var c *loadctx.Context
	c, m := f.load(host(map[string]any{"crash": func() { kill(c.PID()) }}), `import { crash } from "host"; export const run = () => { crash(); for (;;); }`)
	for range 2 {
		f.says(second(loadctx.Call[any](f.Context(), m, "run")), fmt.Sprintf("child process %d ended: ", c.PID()))
	}
	f.says(second(f.New("x", loadctx.Options{Child: true, Transport: http.DefaultTransport})), "cannot reach into a child")
}

func TestDataIsInheritedAsAClone(t *testing.T) {
	f := newFixture(t)
	const code = `const d = import.meta.hot.data; (d.seen ??= new Set()).add(d.seen.size);
		export const seen = () => [...d.seen].join(); export const spoil = () => { d.f = () => {} }; export const spin = () => { for (;;); }`
	next := func(from *loadctx.Context, limit time.Duration) (*loadctx.Context, *loadctx.Module, error) {
		c := f.start("next", loadctx.Options{OnError: func(error) {}})
		ctx, cancel := context.WithTimeout(f.Context(), limit)
		defer cancel()
		err := c.Inherit(ctx, from)
		return c, must(c.Load(f.Context(), loadctx.Bytes("plugin.ts", []byte(code)))), err
	}
	a, _ := f.load(loadctx.Options{}, code)
	b, m, err := next(a, time.Minute)
	f.is(err, nil)
	f.returns(m, "seen", "0,1")

	must(loadctx.Call[any](f.Context(), m, "spoil"))
	_, fromSpoiled, err := next(b, time.Minute)
	f.says(err, "plugin.ts: ")
	f.returns(fromSpoiled, "seen", "0,1")

	call := loadctx.Go[any](f.Context(), m, "spin")
	_, fromStuck, err := next(b, 100*time.Millisecond)
	f.says(err, "import.meta.hot.data of next")
	f.returns(fromStuck, "seen", "0,1")
	_ = b.UnloadWithin(0)
	<-call
}

func TestWeakReferencesClear(t *testing.T) {
	f := newFixture(t)
	given := &strings.Builder{}
	c, m := f.load(host(map[string]any{"write": given.WriteString}), `import { write } from "host"; globalThis.kept = write`)
	toContext, toModule, toGiven, life := weak.Make(c), weak.Make(m), weak.Make(given), c.Lifetime
	_ = c.Unload()
	unloadtest.Verify(t, life)
	for began := time.Now(); toContext.Value() != nil || toModule.Value() != nil || toGiven.Value() != nil; runtime.GC() {
		if time.Since(began) > time.Minute {
			t.Fatalf("still there: context %p, module %p, host value %p", toContext.Value(), toModule.Value(), toGiven.Value())
		}
	}
	if all := f.All(); len(all) != 0 {
		t.Errorf("%s is still listed", all[0].Name())
	}
}

func TestNilModuleIsAnError(t *testing.T) {
	f := newFixture(t)
	var m *loadctx.Module
	f.says(second(loadctx.Call[any](f.Context(), m, "run")), "the module is nil")
	f.says(second(f.New("a", loadctx.Options{Shared: map[string]*loadctx.Module{"b": m}})), `start a: share "b": the module is nil`)
}
