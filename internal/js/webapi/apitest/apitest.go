// Package apitest runs scripts against the Web APIs, for their tests.
package apitest

import (
	"bytes"
	"net/http"
	"sync"
	"testing"

	esbuild "github.com/evanw/esbuild/pkg/api"
	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
	"github.com/watchd-dev/watchd/internal/js/webapi/standard"
)

// A Context is a loop with all Web APIs. It is stopped when the test ends.
type Context struct {
	Loop  *eventloop.Loop
	Realm *webapi.Realm
	// Uncaught receives what the loop reports. Anything left in it fails the test.
	Uncaught chan error

	t      testing.TB
	mu     sync.Mutex
	output bytes.Buffer
}

// New starts a context. Unless opts say otherwise, the console goes to [Context.Output].
func New(t testing.TB, opts webapi.Options) *Context {
	uncaught := make(chan error, 100)
	loop := eventloop.New(eventloop.Options{Report: func(err error) { uncaught <- err }})
	c := &Context{t: t, Loop: loop, Uncaught: uncaught}
	t.Cleanup(func() {
		loop.Stop()
		for len(uncaught) > 0 {
			t.Errorf("uncaught: %v", <-uncaught)
		}
	})
	if opts.Stdout == nil {
		opts.Stdout, opts.Stderr = c, c
	}
	c.Do(func(rt *sobek.Runtime) error {
		c.Realm = standard.Install(loop, rt, opts)
		return nil
	})
	return c
}

// Write collects the console's output.
func (c *Context) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.output.Write(p)
}

// Output is what the console has printed.
func (c *Context) Output() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.output.String()
}

// Do runs a job and waits for it. An error fails the test.
func (c *Context) Do(job eventloop.Job) {
	c.t.Helper()
	done := make(chan error, 1)
	c.Loop.Post(nil, func(rt *sobek.Runtime) error {
		done <- jserror.From(rt, job(rt))
		return nil
	})
	if err := <-done; err != nil {
		c.t.Fatal(err)
	}
}

// Try runs source as the body of an async function, and returns its result as a string.
func (c *Context) Try(source string) (string, error) {
	c.t.Helper()
	lowered := esbuild.Transform("(async () => {"+source+"\n})()", esbuild.TransformOptions{Supported: Syntax()})
	if len(lowered.Errors) > 0 {
		c.t.Fatalf("%s, in: %s", lowered.Errors[0].Text, lowered.Errors[0].Location.LineText)
	}
	var result string
	done := make(chan error, 2)
	c.Loop.Post(&eventloop.Task{Aborted: func(err error) bool { done <- err; return true }}, func(rt *sobek.Runtime) error {
		promise, err := rt.RunScript("test.js", string(lowered.Code))
		if err != nil && !eventloop.IsAbort(err) {
			done <- jserror.From(rt, err)
			return nil
		} else if err != nil {
			return err
		}
		return eventloop.Await(rt, promise, func(v sobek.Value, err *jserror.Error) {
			if err != nil {
				done <- err
				return
			}
			result = v.String()
			done <- nil
		})
	})
	err := <-done
	return result, err
}

// Run is Try for source that must succeed.
func (c *Context) Run(source string) string {
	c.t.Helper()
	result, err := c.Try(source)
	if err != nil {
		c.t.Fatalf("%v\nafter this output:\n%s", err, c.Output())
	}
	return result
}

// Expect runs source and compares its result.
func (c *Context) Expect(source, want string) {
	c.t.Helper()
	if got := c.Run(source); got != want {
		c.t.Errorf("%s\n got: %s\nwant: %s", source, got, want)
	}
}

// Exchange returns an exchange that passes r to the script's global function `handle`.
func Exchange(w http.ResponseWriter, r *http.Request) fetch.Exchange {
	return fetch.Exchange{Writer: w, Request: r, Call: func(rt *sobek.Runtime, request sobek.Value) (sobek.Value, error) {
		handle, _ := sobek.AssertFunction(rt.Get("handle"))
		return handle(sobek.Undefined(), request)
	}}
}

// Syntax is what esbuild must lower for sobek.
func Syntax() map[string]bool {
	return map[string]bool{"async-generator": false, "for-await": false, "using": false, "dynamic-import": false}
}
