package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"

	"github.com/watchd-dev/watchd/loadctx"
)

func TestLargeIntegersAreExactOrRefused(t *testing.T) {
	type row struct {
		ID, Round, Small int64
		Max              *uint64
		Float            float64
		Text             string
		List             []int64
	}
	const odd = int64(9007199254740993)
	bothWays(t, func(f *fixture) {
		_, m := f.load(host(map[string]any{"next": func(n int64) int64 { return n + 2 }}), `import { next } from "host";
			export const id = (x) => x; export const viaHost = (n) => next(n);
			export const types = (r) => Object.values(r).map((v) => typeof v).join()`)
		in := row{odd, 1.7e18, 1<<53 - 1, new(uint64(math.MaxUint64)), 1e18, `"9007199254740993\`, []int64{-odd}}
		f.returns(m, "types", "bigint,number,number,bigint,number,string,object", in)
		if out := must(loadctx.Call[row](f.Context(), m, "id", in)); !reflect.DeepEqual(out, in) {
			f.Errorf("id() = %+v", out)
		}
		if got := must(loadctx.Call[int64](f.Context(), m, "viaHost", odd)); got != odd+2 {
			f.Errorf("viaHost() = %d", got)
		}
		f.says(second(loadctx.Call[any](f.Context(), m, "id", []int64{odd})), "id: a float64 cannot hold 9007199254740993 exactly")
		if got := must(loadctx.Call[float64](f.Context(), m, "id", odd)); got != float64(odd) {
			f.Errorf("id() = %v", got)
		}
		if got := must(loadctx.Call[int64](f.Context(), m, "id", int64(1<<60))); got != 1<<60 {
			f.Errorf("id() = %v", got)
		}
		if got := must(loadctx.Call[any](f.Context(), m, "id", int64(1<<60))); got != float64(1<<60) {
			f.Errorf("id() = %v", got)
		}
	})
}

func TestBinaryIsBytesEverywhere(t *testing.T) {
	type file struct {
		Binary, Empty loadctx.Binary
		Plain         []byte
		Text          string
	}
	bothWays(t, func(f *fixture) {
		_, m := f.load(loadctx.Options{}, `export const id = (x) => x;
			export const types = (top, x) => [top, ...Object.values(x)].map((v) => v.constructor.name + v.length).join()`)
		in := file{loadctx.Binary{0, 255}, loadctx.Binary{}, []byte{1}, "\rAAAA"}
		f.returns(m, "types", "Uint8Array2,Uint8Array2,Uint8Array0,String4,String5", in.Binary, in)
		if out := must(loadctx.Call[file](f.Context(), m, "id", in)); !reflect.DeepEqual(out, in) {
			f.Errorf("id() = %+v", out)
		}
		if out := must(loadctx.Call[loadctx.Binary](f.Context(), m, "id", in.Binary)); !reflect.DeepEqual(out, in.Binary) {
			f.Errorf("id() = %v", out)
		}
	})
}

type userKey struct{}

func asUser(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, userKey{}, name)
}

func userModule() loadctx.Options {
	return host(map[string]any{
		"user": func(ctx context.Context) any { return ctx.Value(userKey{}) },
		"open": func() error { return fmt.Errorf("open it: %w", fs.ErrNotExist) },
		"lost": func() error { return loadctx.ErrNoExport },
		"read": func(context.Context) error { return fs.ErrPermission },
	})
}

func TestHostFunctionGetsItsCallersValues(t *testing.T) {
	bothWays(t, func(f *fixture) {
		_, m := f.load(userModule(), `import { user } from "host";
			let release; const both = new Promise((r) => release = r); let count = 0;
			export const who = async () => { if (++count == 2) release(); await both; await new Promise((r) => setTimeout(r)); return user() }
			export default async () => new Response(await user())`)
		ada, bob := loadctx.Go[string](asUser(f.Context(), "Ada"), m, "who"), loadctx.Go[string](asUser(f.Context(), "Bob"), m, "who")
		if a, b := <-ada, <-bob; a.Value != "Ada" || b.Value != "Bob" {
			f.Errorf("who() = %+v and %+v", a, b)
		}
		if !f.child {
			w := httptest.NewRecorder()
			must(m.Handler(f.Context(), loadctx.HandlerOptions{})).ServeHTTP(w, httptest.NewRequestWithContext(asUser(f.Context(), "Cy"), http.MethodGet, "/", nil))
			if w.Body.String() != "Cy" {
				f.Errorf("the request's user is %q", w.Body)
			}
		}
	})
}

func TestWorkAfterACallHasNotItsValues(t *testing.T) {
	bothWays(t, func(f *fixture) {
		_, m := f.load(userModule(), `import { user } from "host";
			let enqueue; const job = new Promise((r) => enqueue = r);
			export const startWorker = () => void job.then((answer) => answer(user()));
			export const who = () => new Promise(enqueue).then((name) => name ?? "nobody")`)
		must(loadctx.Call[any](asUser(f.Context(), "Ada"), m, "startWorker"))
		f.returns(m, "who", "nobody")
	})
}

func TestErrorsKeepIdentityCodeAndCause(t *testing.T) {
	bothWays(t, func(f *fixture) {
		_, m := f.load(userModule(), `import { open, read } from "host";
			export * from "host"
			export const wraps = () => { try { open() } catch (cause) { throw Object.assign(new TypeError("outer", { cause }), { code: "E_OUTER" }) } }
			export const replaces = () => read().catch((e) => { throw new Error(e.message) })
			export const cycle = () => { const e = new Error("again"); e.cause = e; e.code = 7; throw e }`)
		call := func(name string) error { return second(loadctx.Call[any](f.Context(), m, name)) }
		f.is(call("open"), fs.ErrNotExist)
		f.is(call("read"), fs.ErrPermission)
		f.is(call("wraps"), fs.ErrNotExist)
		f.is(call("missing"), loadctx.ErrNoExport)
		if errors.Is(call("replaces"), fs.ErrPermission) || errors.Is(call("lost"), loadctx.ErrNoExport) {
			f.Error("an error is taken for another")
		}
		for name, want := range map[string]string{"wraps": "E_OUTER Error: open it: file does not exist", "cycle": "7 Error: again"} {
			e, _ := errors.AsType[*loadctx.ScriptError](call(name))
			if cause, ok := errors.AsType[*loadctx.ScriptError](e.Cause); !ok || e.Code+" "+cause.Summary() != want {
				f.Errorf("%s: error = %#v", name, e)
			}
		}
	})
}

func TestSynchronousHostFunctionCannotWaitForItsOwnScript(t *testing.T) {
	bothWays(t, func(f *fixture) {
		var m *loadctx.Module
		var later <-chan loadctx.Result[string]
		again := func() (string, error) { return loadctx.Call[string](f.Context(), m, "word") }
		_, m = f.load(host(map[string]any{
			"again":     again,
			"withValue": func(v *loadctx.Value) (string, error) { defer v.Close(); return again() },
			"async":     func(context.Context) (string, error) { return again() },
			"queue":     func() { later = loadctx.Go[string](f.Context(), m, "word") },
		}), `export * from "host"; export const word = () => "ok"`)
		f.says(second(loadctx.Call[any](f.Context(), m, "again")), "host function again cannot call plugin, which is waiting for it: give the function a context.Context")
		f.says(second(loadctx.Call[any](f.Context(), m, "withValue", 1)), "host function withValue cannot call plugin")
		f.returns(m, "async", "ok")
		must(loadctx.Call[any](f.Context(), m, "queue"))
		if r := <-later; r.Value != "ok" {
			f.Errorf("the queued call gave %+v", r)
		}
	})
}

func TestInheritFromNothing(t *testing.T) {
	bothWays(t, func(f *fixture) { f.is(f.start("first", loadctx.Options{}).Inherit(f.Context(), nil), nil) })
}

func TestRequiredExportsOfAScript(t *testing.T) {
	bothWays(t, func(f *fixture) {
		opts := loadctx.Options{Require: map[string]any{"version": map[string]int{"major": 2, "minor": 0}, "name": "<é>", "greet": (func(string) string)(nil)}}
		f.load(opts, `export const version = { minor: 0, major: 2 }, name = "<é>", greet = () => ""`)
		_, err := f.start("p", opts).Load(f.Context(), loadctx.Bytes("p.ts", []byte(`export const version = 1, name = "<é>", greet = "hi"`)))
		f.says(err, `p.ts exports "greet" as "hi", and the host requires a func(string) string`+"\n"+`p.ts exports "version" as 1, and the host requires {"major":2,"minor":0}`)
	})
}
