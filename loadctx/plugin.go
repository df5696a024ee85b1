package loadctx

import (
	"context"
	"fmt"
	"net/http"
	"sync"
)

// A Plugin is a [Target] that always leads to the newest version of a plugin.
type Plugin struct {
	dir  *Directory
	name string
}

// Plugin returns the target for the named plugin, which need not exist yet.
func (d *Directory) Plugin(name string) *Plugin { return &Plugin{d, name} }

func (p *Plugin) enter(kind, export string) (callSite, error) {
	p.dir.mu.Lock() // so that the version cannot be replaced before it is held
	defer p.dir.mu.Unlock()
	if m := p.dir.current[p.name]; m != nil {
		return m.enter(kind, export)
	}
	if r := p.dir.reloaders[p.name]; r != nil && r.isOtherProgram.Load() {
		return callSite{}, fmt.Errorf("%s: %w: %w", p.name, ErrNoPlugin, errOtherProgram)
	}
	return callSite{}, fmt.Errorf("%s: %w", p.name, ErrNoPlugin)
}

// Exports lists what the newest version exports, sorted. It is nil while there is no such plugin.
func (p *Plugin) Exports() []string {
	if m := p.dir.module(p.name); m != nil {
		return m.Exports()
	}
	return nil
}

// Handler is [Module.Handler] for whichever version is the newest when a request arrives, so a reload loses none.
// The answer is 404 while there is no such plugin. If it has no fetch handler, that is an error for opts.OnError.
func (p *Plugin) Handler(opts HandlerOptions) http.Handler {
	return &pluginHandler{plugin: p, opts: opts}
}

type pluginHandler struct {
	plugin *Plugin
	opts   HandlerOptions

	mu      sync.Mutex
	module  *Module
	handler *Handler // that of module
}

func (h *pluginHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	newest := func() *Module { return h.plugin.dir.module(h.plugin.name) }
	for m := newest(); m != nil; m = newest() {
		handler, err := h.handlerOf(r.Context(), m)
		switch {
		case err == nil && handler.TryServeHTTP(w, r):
		case m != newest():
			continue
		case err == nil:
			handler.ServeHTTP(w, r) // it is unloading, with no successor
		default:
			m.owner.core.answerFailure(w, r, err, h.opts.OnError)
		}
		return
	}
	http.Error(w, h.plugin.name+": "+ErrNoPlugin.Error(), http.StatusNotFound)
}

func (h *pluginHandler) handlerOf(ctx context.Context, m *Module) (*Handler, error) {
	h.mu.Lock()
	known, handler := h.module, h.handler
	h.mu.Unlock()
	if known == m {
		return handler, nil
	}
	handler, err := m.Handler(ctx, h.opts) // without the lock, since an old version may be stuck
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.module == m { // another request was faster, and all should get the same env
		return h.handler, nil
	} else if err == nil && m == h.plugin.dir.module(h.plugin.name) {
		h.module, h.handler = m, handler
	}
	return handler, err
}
