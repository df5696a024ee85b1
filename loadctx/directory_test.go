package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
)

// watch follows a directory. expect takes the next call of OnReload, and compares its start.
func (f *fixture) watch(dir string, opts loadctx.WatchOptions) (d *loadctx.Directory, expect func(want string)) {
	reloads := make(chan string, 100)
	opts.OnReload = func(name string, err error) { reloads <- fmt.Sprint(name, " ", err) }
	d = must(f.Watch(f.Context(), dir, opts))
	f.Cleanup(func() { _ = d.Close() })
	return d, func(want string) {
		f.Helper()
		if got := <-reloads; !strings.HasPrefix(got, want) {
			f.Fatalf("reload = %q, want %q", got, want)
		}
	}
}

func TestDirectoryFollowsSaves(t *testing.T) {
	bothWays(t, func(f *fixture) {
		dir := testenv.Project(f, map[string]string{
			"_words.ts": `export const word = "one"`, "other/index.js": `export const say = () => "other"`, "notes.txt": "",
			"greeter.ts": `import { wait } from "host"; import { word } from "./_words"
				export const say = () => word; export const slow = async () => { await wait(); return word }`,
		})
		proceed := make(chan struct{})
		opts := host(map[string]any{"wait": func(context.Context) { <-proceed }})
		opts.Child = f.child
		d, expect := f.watch(dir, loadctx.WatchOptions{Context: opts, Drain: time.Minute})
		expect("greeter <nil>")
		expect("other <nil>")
		greeter := d.Plugin("greeter")
		old := loadctx.Go[string](f.Context(), greeter, "slow")

		testenv.Write(f, dir, "_words.ts", `export const word = "two"`)
		expect("greeter <nil>")
		f.returns(greeter, "say", "two")
		close(proceed)
		if r := <-old; r.Value != "one" {
			f.Errorf("the call in flight gave %+v", r)
		}

		testenv.Write(f, dir, "_words.ts", `export const word = `)
		expect("greeter _words.ts:1:")
		f.returns(greeter, "say", "two")

		f.is(os.RemoveAll(dir+"/other"), nil)
		expect("other no such plugin")
		f.is(second(loadctx.Call[any](f.Context(), d.Plugin("other"), "say")), loadctx.ErrNoPlugin)
		if got := d.Names(); !slices.Equal(got, []string{"greeter"}) {
			f.Errorf("names = %q", got)
		}
	})
}

func TestPluginThatIsRemovedDuringItsBuildGivesNoCompileError(t *testing.T) {
	f, loads := newFixture(t), 0
	dir := testenv.Project(t, map[string]string{"a.js": `export const say = () => "one"`})
	_, expect := f.watch(dir, loadctx.WatchOptions{ContextFor: func(string) loadctx.Options {
		if loads++; loads == 2 {
			f.is(os.Remove(dir+"/a.js"), nil)
		}
		return loadctx.Options{}
	}})
	expect("a <nil>")
	testenv.Write(t, dir, "a.js", `export const say = () => "two"`)
	expect("a no such plugin")
}

func TestPanicInOnReloadIsReported(t *testing.T) {
	f := newFixture(t)
	dir := testenv.Project(t, map[string]string{"a.js": `export const say = () => "loaded"`})
	d := must(f.Watch(f.Context(), dir, loadctx.WatchOptions{OnReload: func(string, error) { panic("bug") }}))
	defer d.Close()
	f.says(<-f.reports, "OnReload for plugin a: panic: bug")
	f.returns(d.Plugin("a"), "say", "loaded")
}

func TestPluginThatHangsDelaysNoOtherAndNoFix(t *testing.T) {
	f, hanging := newFixture(t), make(chan struct{})
	dir := testenv.Project(t, map[string]string{"a.ts": `export const say = () => "a1"`, "b.ts": `export const say = () => "b1"`})
	d, expect := f.watch(dir, loadctx.WatchOptions{LoadTimeout: time.Hour, Context: host(map[string]any{"hangs": func() { hanging <- struct{}{} }})})
	expect("a <nil>")
	expect("b <nil>")
	testenv.Write(t, dir, "a.ts", `import { hangs } from "host"; hangs(); await new Promise(() => {})`)
	<-hanging
	testenv.Write(t, dir, "b.ts", `export const say = () => "b2"`)
	expect("b <nil>")
	f.returns(d.Plugin("b"), "say", "b2")
	f.returns(d.Plugin("a"), "say", "a1")
	testenv.Write(t, dir, "a.ts", `export const say = () => "a2"`)
	expect("a <nil>")
	f.returns(d.Plugin("a"), "say", "a2")
}

func TestLoadTimeoutNamesThePlugin(t *testing.T) {
	f := newFixture(t)
	dir := testenv.Project(t, map[string]string{"slow.ts": `await new Promise(() => {})`})
	defer must(f.Watch(f.Context(), dir, loadctx.WatchOptions{LoadTimeout: 20 * time.Millisecond})).Close()
	err := <-f.reports
	f.says(err, "slow has not finished loading within 20ms")
	f.is(err, context.DeadlineExceeded)
}

func TestClosingTheHostEndsItsDirectories(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	h := loadctx.NewHost(loadctx.HostOptions{})
	dir := testenv.Project(t, map[string]string{"a.ts": `export const slow = () => new Promise((r) => setTimeout(r, 100, "ok"))`})
	d := must(h.Watch(context.Background(), dir, loadctx.WatchOptions{Drain: time.Nanosecond}))
	call := loadctx.Go[string](t.Context(), d.Plugin("a"), "slow")
	if err, r := h.Shutdown(t.Context()), <-call; err != nil || r.Value != "ok" {
		t.Errorf("%v; the call in flight gave %+v", err, r)
	}
}

func TestHostCanBeClosedFromOnReload(t *testing.T) {
	h, dir := loadctx.NewHost(loadctx.HostOptions{}), testenv.Project(t, map[string]string{"a.ts": `export const a = 1`})
	err := errors.New("OnReload was not called")
	d := must(h.Watch(context.Background(), dir, loadctx.WatchOptions{OnReload: func(string, error) { err = h.Shutdown(t.Context()) }}))
	defer d.Close() // waits until the watcher has let go of the folder
	if err != nil {
		t.Error(err)
	}
}

func TestPluginHasItsOwnOptionsExportsAndHandler(t *testing.T) {
	f := newFixture(t)
	serves := func(word string) string {
		return `export const word = "` + word + `"; export default (_, env) => new Response(word + env.NAME)`
	}
	dir := testenv.Project(t, map[string]string{"a.ts": serves("0"), "plain.ts": `export const name = () => process.env.NAME`})
	d, expect := f.watch(dir, loadctx.WatchOptions{ContextFor: func(name string) loadctx.Options {
		return loadctx.Options{Env: map[string]string{"NAME": name}}
	}})
	expect("a <nil>")
	expect("plain <nil>")
	f.returns(d.Plugin("plain"), "name", "plain")
	if got := fmt.Sprint(d.Plugin("a").Exports(), d.Plugin("none").Exports()); got != "[default word] []" {
		t.Errorf("exports = %s", got)
	}
	get := func(h http.Handler) string {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
		return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String()))
	}
	handler := d.Plugin("a").Handler(loadctx.HandlerOptions{})
	load, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	for range 3 {
		clients.Go(func() {
			for load.Err() == nil {
				if got := get(handler); !strings.HasPrefix(got, "200 ") {
					t.Errorf("a request got %s", got)
					return
				}
			}
		})
	}
	for i := 1; i <= 10; i++ {
		testenv.Write(t, dir, "a.ts", serves(fmt.Sprint(i)))
		expect("a <nil>")
	}
	stop()
	clients.Wait()
	for name, want := range map[string]string{"none": "404 none: no such plugin", "plain": "500 Internal Server Error"} {
		if got := get(d.Plugin(name).Handler(loadctx.HandlerOptions{})); got != want {
			t.Errorf("%s answers %s", name, got)
		}
	}
	if f.says(<-f.reports, "plain.ts: "); get(handler) != "200 10a" {
		t.Errorf("a answers %s", get(handler))
	}
}
