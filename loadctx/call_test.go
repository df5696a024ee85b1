package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
)

func TestTypedArgumentsAndResults(t *testing.T) {
	type report struct {
		Title string         `json:"title"`
		Count map[string]int `json:"count"`
		Tags  []string       `json:"tags"`
		Raw   []byte         `json:"raw"`
	}
	bothWays(t, func(f *fixture) {
		_, m := f.load(loadctx.Options{}, `
			export const limit = 2n ** 60n;
			export const make = async (r, raw) => ({ title: r.title + "é", count: new Map([["a", 1]]), tags: new Set(["x"]), raw });
			export const reverse = (bytes) => bytes.reverse();
			export const account = { total: 1, add(n) { return this.total += n } };
			export const total = (a) => String(a.total);`)
		ctx := f.Context()
		got := must(loadctx.Call[report](ctx, m, "make", report{Title: "t"}, []byte{0, 255}))
		if want := (report{"té", map[string]int{"a": 1}, []string{"x"}, []byte{0, 255}}); !reflect.DeepEqual(got, want) {
			f.Errorf("make() = %+v", got)
		}
		input := []byte{1, 2}
		if got := must(loadctx.Call[[]byte](ctx, m, "reverse", input)); !slices.Equal(got, []byte{2, 1}) || input[0] != 1 {
			f.Errorf("reverse() = %v, input %v", got, input)
		}
		if got := must(loadctx.Get[int64](ctx, m, "limit")); got != 1<<60 {
			f.Errorf("limit = %d", got)
		}
		account := must(loadctx.Get[*loadctx.Value](ctx, m, "account"))
		defer account.Close()
		must(loadctx.Call[struct{}](ctx, account, "add", 2))
		f.returns(m, "total", "3", account)

		f.says(second(loadctx.Call[int](ctx, m, "total", account)), "total: json: cannot unmarshal string into Go value of type int")
		f.says(second(loadctx.Call[int](ctx, m, "nope")), `plugin.ts has no export named "nope"`)
		f.says(second(loadctx.Call[int](ctx, m, "limit")), "limit: it is not a function")
		f.says(second(loadctx.Get[int](ctx, m, "total")), "take it as a *loadctx.Value")
		f.says(second(loadctx.Call[int](ctx, m, "total", make(chan int))), "argument 1: json: unsupported type")
		_, other := f.load(loadctx.Options{}, "export const id = (x) => x")
		f.says(second(loadctx.Call[any](ctx, other, "id", account)), "the value belongs to plugin")
	})
}

func TestThrowNamesTheTypeScriptLine(t *testing.T) {
	bothWays(t, func(f *fixture) {
		m := must(f.start("p", loadctx.Options{}).Load(f.Context(), loadctx.FS(files(map[string]string{
			"main.ts":     `export * from "./my lib/é"`,
			"my lib/é.ts": "interface A {\n  a: string\n}\nexport async function fail(): Promise<void> {\n  await 0\n  throw new RangeError('no')\n}",
		}), "main.ts")))
		e, _ := errors.AsType[*loadctx.ScriptError](second(loadctx.Call[any](f.Context(), m, "fail")))
		if want := (loadctx.ScriptError{Name: "RangeError", Message: "no", File: "my lib/é.ts", Line: 6, Column: 9, Stack: "    at fail (my lib/é.ts:6:9)"}); e == nil || *e != want {
			f.Errorf("error = %#v", e)
		}
	})
}

func TestHostFunctions(t *testing.T) {
	bothWays(t, func(f *fixture) {
		var kept *loadctx.Value
		_, m := f.load(host(map[string]any{
			"config": map[string]int{"size": 3},
			"join":   func(sep string, parts ...int) string { return strings.ReplaceAll(fmt.Sprint(parts), " ", sep) },
			"lookup": func(_ context.Context, key string) (string, error) { return "", errors.New("no " + key) },
			"boom":   func() { panic("bug") },
			"keep":   func(fn *loadctx.Value) { kept = fn },
			"twice": func(fn *loadctx.Value) (string, error) {
				defer fn.Close()
				once, _ := loadctx.Call[string](f.Context(), fn, "", "x")
				return loadctx.Call[string](f.Context(), fn, "", once)
			},
		}), `
			import * as host from "host";
			const caught = (f) => { try { f() } catch (e) { return e.message } };
			host.keep(() => "kept");
			export const values = () => host.join("+", host.config.size, 4) + host.twice((s) => s + "!");
			export const rejects = () => host.lookup("k").catch((e) => e.message);
			export const panics = () => caught(host.boom);
			export const mistyped = () => caught(() => host.join(1));
			export const wouldHang = () => caught(() => host.twice(async (s) => s)).slice(0, 23);
			export const callback = (fn) => fn("a");`)
		f.returns(m, "values", "[3+4]x!!")
		f.returns(m, "rejects", "no k")
		f.returns(m, "mistyped", "join: argument 1: json: cannot unmarshal number into Go value of type string")
		f.returns(m, "wouldHang", "a promise cannot settle")
		f.returns(m, "callback", "A", strings.ToUpper)
		f.returns(m, "panics", "host function boom panicked")
		f.says(<-f.reports, "plugin: host function boom: panic: bug")
		f.returns(kept, "", "kept")
		_ = kept.Close()
	})
}

func TestCancellationLeavesTheContextUsable(t *testing.T) {
	bothWays(t, func(f *fixture) {
		started := make(chan struct{})
		_, m := f.load(host(map[string]any{"started": func() { started <- struct{}{} }}), `import { started } from "host";
			export const never = () => new Promise(() => started());
			export async function spin() { started(); for (;;); }
			export const deep = async () => { const f = () => f(); f() };
			export const ok = async () => "ok";`)
		for _, name := range []string{"never", "spin"} {
			ctx, cancel := context.WithCancel(f.Context())
			call := loadctx.Go[any](ctx, m, name)
			<-started
			cancel()
			f.is((<-call).Err, context.Canceled)
			f.returns(m, "ok", "ok")
		}
		f.says(<-f.reports, "interrupted while still running (plugin.ts:3:")
		f.says(second(loadctx.Call[any](f.Context(), m, "deep")), "RangeError: Maximum call stack size exceeded (plugin.ts:4:")
		f.returns(m, "ok", "ok")
	})
}

func TestCallsFromManyGoroutines(t *testing.T) {
	bothWays(t, func(f *fixture) {
		_, m := f.load(loadctx.Options{}, `export const echo = (s) => new Promise((r) => setTimeout(r, 1, s))`)
		var callers sync.WaitGroup
		for i := range 50 {
			callers.Go(func() { f.returns(m, "echo", fmt.Sprint(i), fmt.Sprint(i)) })
		}
		callers.Wait()
	})
}

type lines chan string

func (l lines) Write(p []byte) (int, error) { l <- string(p); return len(p), nil }

func TestPluginHasOnlyWhatItIsGiven(t *testing.T) {
	t.Setenv("SECRET", "1")
	dir := testenv.Project(t, map[string]string{
		"secret.json": "1", "plugins/static.js": `import "../secret.json"`, "plugins/node.js": `import "node:fs"`,
		"plugins/probe.js": `console.log("hello");
			export const env = () => JSON.stringify(process.env);
			export const net = () => fetch("http://127.0.0.1:1/").catch((e) => e.message);
			export const file = (name) => import(name).catch((e) => e.message);`,
	})
	bothWays(t, func(f *fixture) {
		out := make(lines, 1)
		c := f.start("p", loadctx.Options{Env: map[string]string{"GIVEN": "1"}, Stdout: out})
		m := must(c.Load(f.Context(), loadctx.File(dir+"/plugins/probe.js")))
		f.returns(m, "env", `{"GIVEN":"1"}`)
		f.returns(m, "file", `cannot find module "../secret.json" from probe.js`, "../secret.json")
		if got := must(loadctx.Call[string](f.Context(), m, "net")); !strings.Contains(got, "no network") || <-out != "hello\n" {
			f.Errorf("net() = %q", got)
		}
		f.says(second(c.Load(f.Context(), loadctx.File(dir+"/plugins/static.js"))), "is outside the directory")
		f.says(second(c.Load(f.Context(), loadctx.File(dir+"/plugins/node.js"))), "needs Node.js")
		must(c.Load(f.Context(), loadctx.Dir(dir, "plugins/static.js")))
	})
}

func TestResolveHook(t *testing.T) {
	bothWays(t, func(f *fixture) {
		c := f.start("p", loadctx.Options{Resolve: func(specifier, importer string) (loadctx.Source, error) {
			switch specifier {
			case "virtual":
				return loadctx.Bytes("virtual.js", fmt.Appendf(nil, `export let n = 0; export const add = () => n++; export default %q`, importer)), nil
			case "loop":
				return loadctx.Bytes("loop.js", []byte(`import "loop"`)), nil
			case "panic":
				panic("bug")
			}
			return loadctx.Source{}, nil
		}})
		load := func(name, code string) (*loadctx.Module, error) {
			return c.Load(f.Context(), loadctx.Bytes(name, []byte(code)))
		}
		const code = `import first, { n, add } from "virtual"; export const run = () => (add(), first + n)`
		f.returns(must(load("a.js", code)), "run", "a.js1")
		f.returns(must(load("b.js", code)), "run", "a.js2")
		f.says(second(load("c.js", `import { typo } from "virtual"; typo`)), `"virtual" has no export named "typo" (c.js:1:1)`)
		f.says(second(load("d.js", `import "loop"`)), "import each other")
		f.says(second(load("e.js", `import "panic"`)), `resolve "panic" for e.js: panic: bug`)
		if _, ok := errors.AsType[compiler.Diagnostics](second(load("f.js", `import "declined"`))); !ok {
			f.Error("a declined import is not a diagnostic")
		}
		f.says(second(load("a.js", "export {}")), "a.js is already loaded here with other content")
	})
}

func TestExportsAreListedWithoutRunning(t *testing.T) {
	f := newFixture(t)
	got := must(f.Exports(f.Context(), loadctx.FS(files(map[string]string{
		"a.ts": `import { x } from "host"; for (;;) x(); export type T = 1; export const b = 1; export default 2; export * from "./c"`,
		"c.ts": `export function a() {}; export default 3`,
	}), "a.ts")))
	if !slices.Equal(got, []string{"a", "b", "default"}) || f.Counters().Loaded != 0 {
		t.Errorf("exports = %q", got)
	}
}
