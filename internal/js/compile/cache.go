package compile

import (
	"crypto/sha256"
	"runtime"
	"sync"
	"weak"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
)

// A Cache holds modules weakly, by their content. The zero value is ready for concurrent use.
type Cache struct {
	mu      sync.Mutex
	modules map[cacheKey]weak.Pointer[esm.Module]
}

type cacheKey [sha256.Size]byte

// CountModules returns the number of cached modules that are still in use. It is not a
// method, because the methods of Cache are part of the exported API.
func CountModules(c *Cache) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, ref := range c.modules {
		if ref.Value() != nil {
			n++
		}
	}
	return n
}

// module returns the cached result of compile for these arguments, or runs it.
func (c *Cache) module(compile func() (*esm.Module, report.Diagnostics), arguments ...string) (*esm.Module, report.Diagnostics) {
	hash := sha256.New()
	for _, a := range arguments {
		hash.Write([]byte(a))
		hash.Write([]byte{0})
	}
	key := cacheKey(hash.Sum(nil))

	c.mu.Lock()
	m := c.modules[key].Value()
	c.mu.Unlock()
	if m != nil {
		return m, nil
	}
	m, diagnostics := compile()
	if m == nil {
		return nil, diagnostics
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.modules == nil {
		c.modules = map[cacheKey]weak.Pointer[esm.Module]{}
	}
	c.modules[key] = weak.Make(m)
	runtime.AddCleanup(m, c.evict, key)
	return m, nil
}

func (c *Cache) evict(key cacheKey) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.modules[key].Value() == nil {
		delete(c.modules, key)
	}
}
