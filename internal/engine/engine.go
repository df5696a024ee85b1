// Package engine is the seam between the reload loop and the ways to run an app.
// Its subpackages are the engines, and package detect picks one.
package engine

import (
	"context"
	"io"
	"path/filepath"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// A Need is the least that a change calls for. Each includes those before it.
type Need int

// The needs.
const (
	Nothing Need = iota
	Swap         // the page replaces a stylesheet or an image
	Refresh      // the page reloads
	Restart      // a new generation, from what was last compiled
	Compile      // a new generation, from source
)

// An Engine makes generations. Only the loop's goroutine calls it, except for Supersedes.
type Engine interface {
	Name() string
	// Changed takes note of a file, by its absolute path.
	Changed(path string) Need
	// Supersedes reports whether a change to the file makes a build in progress pointless.
	Supersedes(path string) bool
	Compile(ctx context.Context) error
	// Inputs is what the last compile depended on, whether or not it succeeded.
	Inputs() compiler.Inputs
	// Load starts what was last compiled, and returns when that can serve. The
	// lifetime is still loading. After an error, nothing is left to unload.
	Load(ctx context.Context, req Request) (*Generation, error)
	// Anticipate may begin to prepare the next load. It does not wait.
	Anticipate(next Request)
	Close()
}

// A Choice is an engine, and the reason for it.
type Choice struct {
	Engine
	Why string
	// Files are those whose change calls for choosing again.
	Files []string
	// Notices are for the user to read once.
	Notices []string
}

// A Request describes the generation to load.
type Request struct {
	Number int
	Env    map[string]string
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
	// for a clean exit. Both are nil for an app that cannot.
	Exited  <-chan struct{}
	Failure func() error
	// Own belongs to the engine.
	Own any
}

// A Setup is what an engine gets from the server.
type Setup struct {
	Config         *config.Config
	Host           *loadctx.Host
	Stdin          io.Reader // nil unless the app is to have it
	Stdout, Stderr io.Writer
	// Address is where people reach watchd.
	Address string
	// Scratch returns a new, empty directory, which is removed when watchd ends at the latest.
	Scratch func() (string, error)
	// Notice and Uncaught may be called from any goroutine.
	Notice   func(format string, args ...any)
	Uncaught func(generation int, err error)
}

// Within reports whether path is dir, or below it.
func Within(path, dir string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(rel)
}

// IsWatched reports whether the user has named the file, or a directory above it, with --watch.
func (s Setup) IsWatched(path string) bool {
	for _, name := range s.Config.Watch {
		if Within(path, s.Config.Path(name)) {
			return true
		}
	}
	return false
}
