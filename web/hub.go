package web

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// backlog is how many events a websocket may be behind.
	backlog = 1024
	// historyLength is how many events the dashboard can look back on.
	historyLength = 400
	// historyFiles is how many of an event's files are kept in the history.
	historyFiles = 20
)

// A hub passes events to subscribers, and remembers the last ones.
type hub struct {
	run     string
	current atomic.Pointer[string]
	sockets sync.WaitGroup

	mu          sync.Mutex
	page, style int
	subscribers map[chan []byte]struct{}
	history     []record
	closed      bool
}

// A record is an entry of /_watchd/history.
type record struct {
	Event     Event  `json:"event"`
	HeapBytes uint64 `json:"heapBytes"`
}

func newHub() *hub {
	h := &hub{run: rand.Text()[:6], subscribers: map[chan []byte]struct{}{}}
	h.advance()
	return h
}

func (h *hub) revision() string { return *h.current.Load() }

func (h *hub) advance() string {
	revision := fmt.Sprintf("%s.%d.%d", h.run, h.page, h.style)
	h.current.Store(&revision)
	return revision
}

func (h *hub) publish(e Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch e.Type {
	case EventReload:
		h.page++
		e.Revision = h.advance()
	case EventCSS:
		h.style++
		e.Revision = h.advance()
	}
	message, _ := json.Marshal(e) // every field can be encoded
	for queue := range h.subscribers {
		select {
		case queue <- message:
		default:
			h.drop(queue)
		}
	}
	e.Files = slices.Clone(e.Files[:min(len(e.Files), historyFiles)])
	h.history = append(h.history[max(0, len(h.history)+1-historyLength):], record{e, readMemory().HeapBytes})
}

func (h *hub) recent() []record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return append([]record{}, h.history...)
}

// subscribe returns nil if the hub is closed. Otherwise unsubscribe must follow.
func (h *hub) subscribe() chan []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil
	}
	queue := make(chan []byte, backlog)
	h.subscribers[queue] = struct{}{}
	h.sockets.Add(1)
	return queue
}

func (h *hub) unsubscribe(queue chan []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drop(queue)
	h.sockets.Done()
}

func (h *hub) drop(queue chan []byte) {
	if _, ok := h.subscribers[queue]; ok {
		delete(h.subscribers, queue)
		close(queue)
	}
}

func (h *hub) close() {
	h.mu.Lock()
	h.closed = true
	for queue := range h.subscribers {
		h.drop(queue)
	}
	h.mu.Unlock()
	h.sockets.Wait()
}
