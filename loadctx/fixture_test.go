package loadctx_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

func TestMain(m *testing.M) {
	loadctx.ServeChild()
	goleak.VerifyTestMain(m)
}

// fixture is a host whose contexts must all be collected by the end of the test.
type fixture struct {
	*loadctx.Host
	*testing.T
	child   bool
	reports chan error
	events  chan unload.Event
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t, reports: make(chan error, 100), events: make(chan unload.Event, 1000)}
	f.Host = loadctx.NewHost(loadctx.HostOptions{Tracker: unload.TrackerOptions{
		CallSites: true,
		OnError:   func(err error) { f.reports <- err },
		OnEvent:   func(e unload.Event) { f.events <- e },
	}})
	t.Cleanup(func() {
		for _, l := range f.All() {
			_ = l.Unload()
		}
		unloadtest.VerifyAll(t, f.Host)
		if err := f.Close(); err != nil {
			t.Error(err)
		}
		for len(f.reports) > 0 {
			t.Errorf("reported: %v", <-f.reports)
		}
	})
	return f
}

// bothWays runs a test in process and in a child process.
func bothWays(t *testing.T, test func(*fixture)) {
	for name, child := range map[string]bool{"in process": false, "child": true} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.child = child
			test(f)
		})
	}
}

func (f *fixture) start(name string, opts loadctx.Options) *loadctx.Context {
	opts.Child = f.child
	return must(f.New(name, opts))
}

func (f *fixture) load(opts loadctx.Options, code string) (*loadctx.Context, *loadctx.Module) {
	c := f.start("plugin", opts)
	return c, must(c.Load(f.Context(), loadctx.Bytes("plugin.ts", []byte(code))))
}

func (f *fixture) returns(target loadctx.Target, name, want string, args ...any) {
	f.Helper()
	if got, err := loadctx.Call[string](f.Context(), target, name, args...); err != nil || got != want {
		f.Errorf("%s() = %q, %v; want %q", name, got, err, want)
	}
}

func (f *fixture) says(err error, want string) {
	f.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		f.Errorf("error = %v, want %q", err, want)
	}
}

func (f *fixture) is(err, want error) {
	f.Helper()
	if !errors.Is(err, want) {
		f.Errorf("error = %v, want %v", err, want)
	}
}

func (f *fixture) await(state unload.State) unload.Event {
	for {
		if e := <-f.events; e.State == state {
			return e
		}
	}
}

func host(members map[string]any) loadctx.Options {
	return loadctx.Options{Modules: map[string]map[string]any{"host": members}}
}

func files(contents map[string]string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for name, content := range contents {
		fsys[name] = &fstest.MapFile{Data: []byte(content)}
	}
	return fsys
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

func kill(pid int) { _ = must(os.FindProcess(pid)).Kill() }
