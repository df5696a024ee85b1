package shell

import (
	"context"
	"slices"
	"sync"
	"syscall"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
)

// Helpers are the processes that commands have started in the background, and that
// are to live until watchd ends. The zero value is ready for concurrent use.
type Helpers struct {
	mu    sync.Mutex
	trees []*proctree.Tree
}

func (h *Helpers) add(tree *proctree.Tree) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.trees = append(slices.DeleteFunc(h.trees, func(t *proctree.Tree) bool { return !t.IsAlive() }), tree)
}

// Stop asks them all to end, and waits for that. When ctx ends, it kills them.
func (h *Helpers) Stop(ctx context.Context) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var stopping sync.WaitGroup
	for _, tree := range h.trees {
		stopping.Go(func() { tree.Stop(ctx, syscall.SIGTERM) })
	}
	stopping.Wait()
	h.trees = nil
}
