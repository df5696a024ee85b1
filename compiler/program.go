package compiler

import (
	"crypto/sha256"
	"runtime"
	"sync"
	"weak"

	"github.com/watchd-dev/watchd/internal/esm"
)

// A Program is an entry module with everything that it imports, compiled. It is
// immutable, and any number of contexts can load it at once.
type Program esm.Program

// Exports lists the entry module's exports, sorted, without running anything.
// What it passes on with `export *` from a CommonJS or external module is missing.
func (p *Program) Exports() []string { return (*esm.Program)(p).Exports() }

// Packages is the part of p that runs before any of the project's own code: the
// npm packages that it imports first. A context can load that ahead of time, and
// later any program whose Packages is [Program.Equal], with the same result.
// That later load is also faster for each module that it still has in common with p.
func (p *Program) Packages() *Program { return (*Program)((*esm.Program)(p).Packages()) }

// Equal reports whether both programs consist of the same code.
func (p *Program) Equal(q *Program) bool { return (*esm.Program)(p).Equal((*esm.Program)(q)) }

// A Cache lets compiles share modules that have the same name and content. It
// keeps none alive: a module is freed with the last program that has it.
// The zero value is ready for concurrent use.
type Cache struct {
	mu      sync.Mutex
	modules map[cacheKey]weak.Pointer[esm.Module]
}

type cacheKey [sha256.Size]byte

// Len is the number of modules that are still in use.
func (c *Cache) Len() (n int) {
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
func (c *Cache) module(compile func() (*esm.Module, Diagnostics), arguments ...string) (*esm.Module, Diagnostics) {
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
