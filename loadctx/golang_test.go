package loadctx_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

// goModule writes a module that can import this one. Plugins are built without the race detector.
func goModule(t *testing.T, files map[string]string) string {
	t.Setenv("GOFLAGS", "")
	t.Setenv("WATCHD_CACHE", t.TempDir())
	const self = "github.com/watchd-dev/watchd"
	goVersion := regexp.MustCompile(`(?m)^go \S+`).FindString(testenv.Read(t, "../go.mod"))
	files["go.mod"] = fmt.Sprintf("module example.com/plugins\n%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", goVersion, self, must(filepath.Abs("..")))
	files["shop/main.go"] = testenv.Read(t, "testdata/plugin/main.go")
	files["shop/word.go"] = testenv.Read(t, "testdata/plugin/word.go")
	return testenv.Project(t, files)
}

func buildPlugin(t *testing.T, pkg string) string {
	executable := filepath.Join(t.TempDir(), "plugin.exe")
	if out, err := exec.Command(testenv.Tool(t, "go"), "build", "-race=false", "-buildvcs=false", "-o", executable, pkg).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return executable
}

func TestGoPlugin(t *testing.T) {
	executable := buildPlugin(t, "./testdata/plugin")
	for name, test := range map[string]func(*fixture, loadGo){
		"calls": testGoCalls, "host modules": testGoHostModules, "output and unload": testGoOutputAndUnload,
		"crashes": testGoCrashes, "requirements": testGoRequirements,
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			test(f, func(opts loadctx.Options) (*loadctx.Context, *loadctx.Module, error) {
				return f.LoadGo(t.Context(), "shop", executable, opts)
			})
		})
	}
	if out, err := exec.Command(executable).CombinedOutput(); err == nil || !strings.Contains(string(out), "This program is a plugin") {
		t.Errorf("by itself it says %q, %v", out, err)
	}
}

func third[A, B any](_ A, _ B, err error) error { return err }

type loadGo = func(loadctx.Options) (*loadctx.Context, *loadctx.Module, error)

func mustLoad(load loadGo, opts loadctx.Options) (*loadctx.Context, *loadctx.Module) {
	c, m, err := load(opts)
	return c, must(m, err)
}

// order is the host's own type for the plugin's data.
type order struct {
	Photo  loadctx.Binary `json:"photo"`
	Number uint64         `json:"id"`
	Tags   []string       `json:"tags"`
}

func testGoCalls(f *fixture, load loadGo) {
	c, m := mustLoad(load, loadctx.Options{Env: map[string]string{"A": "b"}})
	ctx, in := f.Context(), order{loadctx.Binary{0, 255}, 9007199254740993, []string{"é"}}
	if out := must(loadctx.Call[order](ctx, m, "echo", in)); !reflect.DeepEqual(out, in) {
		f.Errorf("echo() = %+v", out)
	}
	if got := must(loadctx.Call[int](ctx, m, "sum", 10, 0, 0)) + must(loadctx.Get[int](ctx, m, "version")); got != 13 {
		f.Errorf("got %d", got)
	}
	inherited := func(entry string) bool { return strings.HasPrefix(entry, "HOME=") }
	if env := must(loadctx.Call[[]string](ctx, m, "env")); !slices.Contains(env, "A=b") || slices.ContainsFunc(env, inherited) {
		f.Errorf("the environment is %q", env)
	}
	word := must(loadctx.Get[*loadctx.Value](ctx, m, "word"))
	defer word.Close()
	f.returns(word, "", "one")

	f.is(second(loadctx.Call[any](ctx, m, "missing")), loadctx.ErrNoExport)
	f.says(second(loadctx.Call[any](ctx, m, "sum")), "sum: wrong number of arguments (0) for a func(int, ...int) int")
	f.says(second(loadctx.Call[any](ctx, m, "sum", "1")), "sum: argument 1: json: cannot unmarshal string")
	f.says(second(loadctx.Call[any](ctx, m, "sum", strings.ToUpper)), "takes only copies")
	f.says(second(loadctx.Call[*loadctx.Value](ctx, m, "word")), "gives only copies")
	f.says(second(loadctx.Call[any](ctx, m, "version")), "version: it is not a function")
	f.says(second(c.Load(ctx, loadctx.Bytes("a.ts", nil))), "shop is a Go plugin")
}

func testGoHostModules(f *fixture, load loadGo) {
	var m *loadctx.Module
	ctx, cancel := context.WithCancel(f.Context())
	opts := userModule()
	opts.Modules["host"]["size"], opts.Modules["host"]["wait"] = 3, cancel
	opts.Modules["host"]["again"] = func() (string, error) { return loadctx.Call[string](ctx, m, "word") }
	_, script := f.load(loadctx.Options{}, `export const later = async () => "from a script"`)
	opts.Shared = map[string]*loadctx.Module{"script": script}
	_, m = mustLoad(load, opts)

	if got := must(loadctx.Call[string](asUser(ctx, "Ada"), m, "host", "host", "user")); got != "Ada" || must(loadctx.Call[int](ctx, m, "size")) != 3 {
		f.Errorf("the user is %q, or the size is wrong", got)
	}
	f.returns(m, "host", "one", "host", "again")
	f.returns(m, "host", "from a script", "script", "later")
	f.is(second(loadctx.Call[any](ctx, m, "host", "host", "open")), fs.ErrNotExist)
	f.says(second(loadctx.Call[any](ctx, m, "host", "db", "query")), "host: in the plugin: db.query: the host does not offer it")
	f.is(second(loadctx.Call[any](ctx, m, "untilCancelled")), context.Canceled)

	_, user := f.load(loadctx.Options{Shared: map[string]*loadctx.Module{"shop": m}}, `import { word, version } from "shop"; export const say = () => word() + version`)
	f.returns(user, "say", "one1")
}

func testGoOutputAndUnload(f *fixture, load loadGo) {
	var output strings.Builder
	entered := make(chan struct{})
	opts := host(map[string]any{"wait": func() { close(entered) }})
	opts.Stdout = &output
	c, m := mustLoad(load, opts)
	must(loadctx.Call[any](f.Context(), m, "print"))
	call := loadctx.Go[string](f.Context(), m, "untilUnloading")
	<-entered
	if holders := c.Holders(); len(holders) != 1 || holders[0].Detail != "untilUnloading" {
		f.Errorf("holders = %v", holders)
	}
	_ = c.Unload()
	f.is(second(loadctx.Call[any](f.Context(), m, "word")), unload.ErrUnloading)
	if r := <-call; r.Value != "one" {
		f.Errorf("the call in flight gave %+v", r)
	}
	if unloadtest.Verify(f, c); output.String() != "\x00\xffno message\nfrom a subprocess\ncleaned up\n" || f.Counters().Forced != 0 {
		f.Errorf("it has printed %q; counters %+v", output.String(), f.Counters())
	}
}

func testGoCrashes(f *fixture, load loadGo) {
	_, m := mustLoad(load, loadctx.Options{})
	err := second(loadctx.Call[any](f.Context(), m, "panics"))
	f.says(err, "panics: panic: in a call\ngoroutine ")
	f.says(err, "plugin/main.go:")
	f.says(second(loadctx.Call[any](f.Context(), m, "nilError")), "nilError: panic: runtime error: invalid memory address")
	f.returns(m, "word", "one")

	for _, err := range []error{second(loadctx.Call[any](f.Context(), m, "crash")), second(loadctx.Call[any](f.Context(), m, "word")), <-f.reports} {
		f.says(err, "ended: exit status 2\npanic: in a goroutine")
		f.says(err, "main.explode()")
	}
	_, quitter := mustLoad(load, loadctx.Options{Env: map[string]string{"HELPER": "1"}})
	_, m = mustLoad(load, host(map[string]any{"quit": func() error { return second(loadctx.Call[any](f.Context(), quitter, "exit")) }}))
	f.says(second(loadctx.Call[any](f.Context(), m, "host", "host", "quit")), "in the plugin: host.quit: exit: child process")
	f.says(<-f.reports, "shop: child process")

	_, _, err = load(loadctx.Options{Env: map[string]string{"FAIL": "1"}})
	f.says(err, "start shop: the program has not called goplugin.Serve: child process")
	f.says(err, "panic: at the start")
}

func testGoRequirements(f *fixture, load loadGo) {
	mustLoad(load, loadctx.Options{Require: map[string]any{"version": 1, "echo": (func(context.Context, order) (*order, error))(nil)}})
	_, _, err := load(loadctx.Options{Require: map[string]any{"version": 2, "echo": (func(string) order)(nil), "pay": func() {}}})
	const shape = "{id int; photo []byte; tags []string}"
	want := `shop exports "echo" as a func(` + shape + `) ` + shape + `, and the host requires a func(string) ` + shape + `
shop has no export named "pay"
shop exports "version" as 1, and the host requires 2`
	if !errors.Is(err, loadctx.ErrNoExport) || err.Error() != want {
		f.Errorf("error = %v\nwant %s", err, want)
	}
}

func TestGoPluginOfAnotherReleaseIsRefused(t *testing.T) {
	f := newFixture(t)
	_, _, err := f.LoadGo(t.Context(), "future", buildPlugin(t, "./testdata/future"), loadctx.Options{})
	f.says(err, "start future: it has version 99 of loadctx's protocol, and the host has version 1")
}

func TestGoPluginLinksOnlyTheStandardLibrary(t *testing.T) {
	out := must(exec.Command(testenv.Tool(t, "go"), "list", "-deps", "-f", "{{if not .Standard}}{{.Name}}{{end}}", "./goplugin").Output())
	if got := strings.Fields(string(out)); !slices.Equal(got, []string{"wire", "govalue", "goplugin"}) {
		t.Errorf("it links %q", got)
	}
}

func TestGoPluginFromSource(t *testing.T) {
	dir := goModule(t, map[string]string{"broken/main.go": "package main\n\nfunc main() { missing() }\n"})
	f := newFixture(t)
	_, m, err := f.LoadGo(t.Context(), "shop", filepath.Join(dir, "shop"), loadctx.Options{})
	f.returns(must(m, err), "word", "one")
	_, _, err = f.LoadGo(t.Context(), "broken", filepath.Join(dir, "broken"), loadctx.Options{})
	if all, _ := errors.AsType[compiler.Diagnostics](err); len(all) != 1 || all[0].File != "main.go" || all[0].Line != 3 {
		t.Errorf("error = %#v", err)
	}
	_, _, err = f.LoadGo(t.Context(), "empty", dir, loadctx.Options{})
	f.says(err, "no Go files in")
}

func TestDirectoryRebuildsAGoPluginWhileCallsGoOn(t *testing.T) {
	dir := goModule(t, map[string]string{
		"library/a.go": "package library", "tool/main.go": "package main\n\nfunc main() { panic(`it has run`) }", "words/words.go": "package words\n\nconst Word = `three`",
	})
	f, entered := newFixture(t), make(chan struct{})
	d, expect := f.watch(dir, loadctx.WatchOptions{Context: host(map[string]any{"wait": func() { close(entered) }})})
	expect("shop <nil>")
	f.says(third(f.LoadGo(t.Context(), "tool", filepath.Join(dir, "tool"), loadctx.Options{})), "tool is no plugin: it does not import")
	err := second(loadctx.Call[any](t.Context(), d.Plugin("tool"), "word"))
	f.is(err, loadctx.ErrNoPlugin)
	f.says(err, "tool: no such plugin: it does not import")
	plugin := d.Plugin("shop")
	old := loadctx.Go[string](t.Context(), plugin, "untilUnloading")
	<-entered

	testenv.Write(t, dir, "shop/word.go", "package main\n\nconst word = `two`\n")
	expect("shop <nil>")
	f.returns(plugin, "word", "two")
	if r := <-old; r.Value != "one" {
		t.Errorf("the call in flight gave %+v", r)
	}
	f.await(unload.Collected)

	testenv.Write(t, dir, "shop/word.go", "package main\n\nconst word = missing\n")
	expect("shop word.go:3:14: undefined: missing")
	f.returns(plugin, "word", "two")
	testenv.Write(t, dir, "shop/word.go", "package main\n\nimport \"example.com/plugins/words\"\n\nconst word = words.Word\n")
	expect("shop <nil>")
	f.returns(plugin, "word", "three")
	testenv.Write(t, dir, "words/words.go", "package words\n\nconst Word = `four`")
	expect("shop <nil>")
	f.returns(plugin, "word", "four")
}

func TestPatchedPluginIsLinkedAfterAFatalError(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("executables are not patched on this system")
	}
	dir, f := goModule(t, map[string]string{}), newFixture(t)
	d, expect := f.watch(dir, loadctx.WatchOptions{})
	expect("shop <nil>")
	for _, word := range []string{"two", "three"} { // the first edit is linked if it comes before the executable has been studied
		testenv.Write(t, dir, "shop/word.go", fmt.Sprintf("package main\n\nconst word = %q\n", word))
		expect("shop <nil>")
	}
	f.says(second(loadctx.Call[any](t.Context(), d.Plugin("shop"), "fatal")), "fatal error: sync: unlock of unlocked mutex")
	f.says(<-f.reports, "fatal error")
	expect("shop <nil>")
	f.returns(d.Plugin("shop"), "word", "three")
}
