package eventloop

import (
	"context"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/grafana/sobek"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, stuck time.Duration) (*Loop, chan error) {
	reports := make(chan error, 10)
	l := New(Options{Stuck: stuck, Report: func(err error) { reports <- err }})
	t.Cleanup(l.Stop)
	return l, reports
}

func script(src string) Job {
	return func(rt *sobek.Runtime) error {
		_, err := rt.RunScript("a.js", src)
		return err
	}
}

func eval(l *Loop, src string) string {
	result := make(chan string)
	l.Post(nil, func(rt *sobek.Runtime) error {
		v, err := rt.RunString(src)
		if err != nil {
			v = rt.ToValue(err.Error())
		}
		result <- v.String()
		return nil
	})
	return <-result
}

func TestReactionsRunAfterTheJobAndBeforeTheNext(t *testing.T) {
	l, _ := start(t, 0)
	l.Post(nil, func(rt *sobek.Runtime) error {
		if err := script(`var log = []; Promise.resolve().then(() => log.push("reaction"))`)(rt); err != nil {
			return err
		}
		return script(`log.push("same job")`)(rt)
	})
	if got := eval(l, "log.join()"); got != "same job,reaction" {
		t.Errorf("order = %q", got)
	}
}

func TestAbortLeavesTheLoopUsable(t *testing.T) {
	const setup = `function deep() { deep() }; function spin() { for (;;); }
		async function inner(f) { f() }; async function outer(f) { await inner(f) };`
	for src, want := range map[string]string{
		"deep()":      "RangeError: Maximum call stack",
		"outer(deep)": "RangeError: Maximum call stack",
		"outer(spin)": "stuck",
		"Promise.resolve().then(() => outer(deep))":                           "RangeError: Maximum call stack",
		"(async () => { await 0; for (const f of [spin]) await outer(f) })()": "stuck",
	} {
		t.Run(src, func(t *testing.T) {
			limit := time.Duration(0)
			if want == "stuck" {
				limit = 300 * time.Millisecond
			}
			l, _ := start(t, limit)
			aborted := make(chan error, 1)
			l.Post(&Task{Aborted: func(err error) bool { aborted <- err; return true }}, script(setup+src))
			if err := <-aborted; !strings.HasPrefix(err.Error(), want) || !strings.Contains(err.Error(), "a.js:1") {
				t.Errorf("aborted with %q, want %q and the place", err, want)
			}
			eval(l, "var n = 0; (async () => { await 0; n++ })()")
			if got := eval(l, "n"); got != "1" {
				t.Errorf("reactions no longer run: n = %s", got)
			}
		})
	}
}

func TestAbortLetsOtherTasksFinish(t *testing.T) {
	const setup = `var open, gate = new Promise((r) => open = r), shared = gate, result = "none"
		function deep() { deep() }; function spin() { for (;;); };`
	const overflow, stuck = "Maximum call stack size exceeded", "stuck: interrupted after 300ms without yielding"
	for name, test := range map[string]struct{ first, want string }{
		"overflow after the same promise": {`gate.then(deep)`, "ok"},
		"stuck after the same promise":    {`(async () => { await gate; spin() })()`, "ok"},
		"overflow after resolving":        {`shared = new Promise((r) => gate.then(() => { r("ok"); deep() }))`, "ok"},
		"stuck after resolving":           {`shared = new Promise((r) => gate.then(() => { r("ok"); spin() }))`, "ok"},
		"overflow in a shared function":   {`shared = (async () => { await gate; deep() })()`, overflow},
		"overflow that is caught":         {`shared = gate.then(deep).catch((e) => e.name)`, "RangeError"},
		"stuck in a shared chain":         {`shared = gate.then(spin).then(() => 1).finally(() => {})`, stuck},
		"stuck and tried again":           {`shared = (async () => { for (;;) try { await gate.then(spin) } catch {} })()`, stuck},
		"stuck in endless reactions":      {`gate.then(function again() { gate.then(again); spin() })`, "ok"},
		"stuck in endless thenables":      {`gate.then(() => ({ then(r) { r(this); spin() } }))`, "ok"},
	} {
		t.Run(name, func(t *testing.T) {
			limit := time.Duration(0)
			if strings.HasPrefix(name, "stuck") {
				limit = 300 * time.Millisecond
			}
			l, reports := start(t, limit)
			task := func() *Task { return &Task{Aborted: func(error) bool { return true }} }
			l.Post(task(), script(setup+test.first))
			l.Post(task(), script(`(async () => { try { result = await shared } catch (e) { result = e.message } })()`))
			l.Post(nil, script(`open("ok")`))
			if got := eval(l, "result"); got != test.want {
				t.Errorf("the other task got %q, want %q", got, test.want)
			}
			if len(reports) > 0 {
				t.Errorf("also reported: %v", <-reports)
			}
		})
	}
}

// A label is a tracker that carries a string.
type label struct{ text string }

func (l *label) Grab() any        { return l.text }
func (l *label) Resumed(text any) { l.text, _ = text.(string) }
func (l *label) Exited()          {}

func TestASecondTrackerKeepsTasksApart(t *testing.T) {
	l, _ := start(t, 0)
	carried, aborted := &label{"first"}, make(chan string, 1)
	task := func(name string) *Task {
		return &Task{Aborted: func(error) bool { aborted <- name + " with " + carried.text; return true }}
	}
	l.Post(nil, func(*sobek.Runtime) error { l.Track(carried); return nil })
	l.Post(task("waiter"), script(`var open; new Promise((r) => open = r).then(function deep() { deep() })`))
	l.Post(nil, func(*sobek.Runtime) error { carried.text = "second"; return nil })
	l.Post(task("opener"), script("open()"))
	if got := <-aborted; got != "waiter with first" {
		t.Errorf("aborted the %s", got)
	}
}

func TestOnlyUnhandledRejectionsAreReported(t *testing.T) {
	l, reports := start(t, 0)
	l.Post(nil, script(`Promise.reject(new Error("seen")).catch(() => {}); Promise.reject(new TypeError("lost"))`))
	eval(l, "0")
	if err := <-reports; !strings.HasPrefix(err.Error(), "unhandled rejection: TypeError: lost (a.js:1:") || len(reports) > 0 {
		t.Errorf("reported %q and %d more", err, len(reports))
	}
}

func TestStopEndsWorkAndLetsGoOfTheRuntime(t *testing.T) {
	l, reports := start(t, 0)
	ref := weak.Make(l.Runtime())
	spinning := make(chan struct{})
	l.Post(nil, func(rt *sobek.Runtime) error {
		l.Go(func(ctx context.Context) Job { <-ctx.Done(); return script("1") })
		_ = rt.Set("started", func() { close(spinning) })
		return script("started()\nfor (;;);")(rt)
	})
	<-spinning
	l.Stop()
	if err := <-reports; !strings.Contains(err.Error(), "interrupted while still running (a.js:") {
		t.Errorf("reported %q", err)
	}
	for i := 0; ref.Value() != nil; i++ {
		if i == 100 {
			t.Fatal("a stopped loop pins its runtime")
		}
		runtime.GC()
	}
	runtime.KeepAlive(l)
}
