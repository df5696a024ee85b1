package loadctx

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/proc/scratch"
	"github.com/watchd-dev/watchd/loadctx/internal/child"
	"github.com/watchd-dev/watchd/unload"
)

// HostOptions configure a [Host]. The zero value is ready to use.
type HostOptions struct {
	// Tracker has the callbacks for events and errors. Its OnError also gets what
	// plugins throw with no caller to catch it, and panics of host functions.
	Tracker unload.TrackerOptions
	// Default configures [Host.Default].
	Default Options
}

// A Host makes contexts, and lets them share compiled modules. Its tracker lists
// and counts them; closing it unloads them all, and ends its directories.
type Host struct {
	*unload.Tracker
	onError        func(error)
	cache          compiler.Cache
	defaultContext func() (*Context, error)
	scratch        scratch.Space // for the executables of Go plugins

	mu          sync.Mutex
	directories map[*Directory]struct{} // nil once the host is closing
}

// NewHost returns a host with no contexts. Close it when done.
func NewHost(opts HostOptions) *Host {
	if opts.Tracker.OnError == nil {
		opts.Tracker.OnError = func(err error) { slog.Error("loadctx", "error", err) }
	}
	h := &Host{Tracker: unload.NewTracker(opts.Tracker), onError: opts.Tracker.OnError, directories: map[*Directory]struct{}{}}
	opts.Default.Permanent = true
	h.defaultContext = sync.OnceValues(func() (*Context, error) { return h.New("default", opts.Default) })
	return h
}

// Shutdown stops the watching of the host's directories, and does what [unload.Tracker.Shutdown] does.
func (h *Host) Shutdown(ctx context.Context) error {
	h.mu.Lock()
	directories := h.directories
	h.directories = nil
	h.mu.Unlock()
	for d := range directories {
		d.cancel(errHostClosed)
	}
	defer h.scratch.Remove()
	err := h.Tracker.Shutdown(ctx)
	for d := range directories {
		if d.notifying.TryLock() { // or else its OnReload is running, and may be the caller
			d.notifying.Unlock()
			select {
			case <-d.done:
			case <-ctx.Done():
			}
		}
	}
	return err
}

var errHostClosed = errors.New("the host is closed")

func (h *Host) isClosed() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.directories == nil
}

// Close is [Host.Shutdown] with a deadline of two seconds.
func (h *Host) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	return h.Shutdown(ctx)
}

// Default returns the host's one permanent context, which is made on first use. It is not
// collectible, which suits modules that every plugin shares.
func (h *Host) Default() (*Context, error) { return h.defaultContext() }

// Exports lists what a module exports, sorted, without running it or making a
// context. Names that it passes on from a package with `export *` are missing.
func (h *Host) Exports(ctx context.Context, src Source) ([]string, error) {
	program, err := src.compile(ctx, &h.cache, func(string, string) bool { return true })
	if err != nil {
		return nil, err
	}
	return program.Exports(), nil
}

// ServeChild makes [Options.Child] work. Call it first thing in main, or in
// TestMain. In the host it returns at once; in a child it never returns.
func ServeChild() {
	if child.ServeScripts() {
		os.Exit(0)
	}
}
