// Package engine is the interface between the reload loop and the ways to run an app. The engines are its
// subpackages, and package choose makes the one that a plan names.
package engine

import (
	"context"
	"io"

	"github.com/watchd-dev/watchd/internal/proc/scratch"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// An Engine makes the generations of one app. Only that app's goroutine calls it, except for Supersedes.
type Engine interface {
	// Name returns the engine's name, as --engine takes it.
	Name() string
	// Changed takes note of a file, by its absolute path, and returns the work that it calls for.
	Changed(path string) Need
	// Supersedes reports whether a change to the file makes a build in progress pointless.
	// Any goroutine may call it.
	Supersedes(path string) bool
	// Compile builds the app from its source. After an error, the last good build stays in use.
	Compile(ctx context.Context) error
	// Inputs returns what the last compile depended on, whether or not it succeeded.
	Inputs() report.Inputs
	// Load starts what was last compiled, and returns when that can serve. The
	// generation's lifetime is then still loading. After an error, nothing is left to unload.
	Load(ctx context.Context, req Request) (*Generation, error)
	// Anticipate may begin to prepare the next load in the background. It does not wait.
	Anticipate(next Request)
	// Close frees what the engine holds. Generations that are running go on.
	Close()
}

// A Request describes the generation to load.
type Request struct {
	Number int
	Env    map[string]string
	// PortForm is PORT as the project writes it, such as "8080" or ":8080". It is empty if nothing shows that.
	PortForm string
	// Serving is the generation that this one will replace, or nil.
	Serving *Generation
	// StopServing unloads every earlier generation and waits for that, for an app
	// that cannot run twice. Requests go on waiting.
	StopServing func(context.Context) error
}

// A Generation is one running instance of the app.
type Generation struct {
	Life *unload.Lifetime
	App  web.App
	PID  int
	// Exited is closed if the app ends by itself, and Failure then says why: nil
	// for a clean exit. Both are nil for an app that cannot end.
	Exited  <-chan struct{}
	Failure func() error
	// Listening is nil for an app that can answer. For a process that has not opened
	// a port yet, and may never do so, it is closed when that happens.
	Listening <-chan struct{}
	// WantsRebuild, if set, is called after a failure. It reports whether the engine may have caused that,
	// and will avoid it if the app is compiled again.
	WantsRebuild func() bool
	// Build says in which way a Go program was built for this generation, and BuildReason why not in a faster one.
	Build, BuildReason string
	// EngineData is for the engine that made the generation. It gets it back in [Request.Serving].
	EngineData any
}

// A Setup is what an engine gets from the server.
type Setup struct {
	Config *config.Config
	Host   *loadctx.Host
	// Shell has the app's environment and output streams, and runs the user's commands.
	Shell shell.Runner
	// Stdin is nil unless the app is to have it.
	Stdin io.Reader
	// Address is the URL at which people reach watchd.
	Address string
	// Ports is nil if the app is only built, and not run.
	Ports Ports
	// Scratch has directories that are removed when watchd ends at the latest.
	Scratch *scratch.Space
	// Waiting tells the user what a slow start waits for.
	Waiting func(what string)
	// Notice prints a line for the user. Any goroutine may call it.
	Notice func(format string, args ...any)
	// Rebuild, if set, holds the app's requests and asks for a full cycle. Any goroutine may call it.
	Rebuild func()
	// ServesTLS, if set, is called whenever the app is seen to serve TLS. Any goroutine may call it.
	ServesTLS func()
	// Uncaught reports an error that a running generation did not handle. Any goroutine may call it.
	Uncaught func(generation int, err error)
}

// Ports are those on which watchd listens in the app's place, because the project names them.
// Any goroutine may call the methods.
type Ports interface {
	// Claim adds a port. It returns the port's URL, or "" if watchd does not listen there.
	Claim(port int) (address string, err error)
	Held() []int
	// Release leaves a port to an app that turns out to take it by itself.
	Release(port int)
}
