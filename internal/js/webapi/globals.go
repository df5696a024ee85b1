package webapi

import (
	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// A Catalog is a set of APIs. It never changes, so realms can share it.
type Catalog struct {
	byName, byGlobal map[string]*API
}

// NewCatalog indexes apis.
func NewCatalog(apis ...API) *Catalog {
	c := &Catalog{byName: map[string]*API{}, byGlobal: map[string]*API{}}
	for _, api := range apis {
		c.byName[api.Name] = &api
		for _, global := range api.Globals {
			c.byGlobal[global] = &api
		}
	}
	return c
}

// lazyGlobals is the prototype of the global object, and so is asked for every
// global that does not exist yet. It moves each to the global object when it is
// first read. An accessor for each would more than double the cost of a realm.
type lazyGlobals struct {
	realm *Realm
	moved map[string]bool // so that a deleted global does not come back
}

func (g *lazyGlobals) Has(name string) bool {
	return g.realm.catalog.byGlobal[name] != nil && !g.moved[name]
}

func (g *lazyGlobals) Get(name string) sobek.Value {
	if !g.Has(name) {
		g.realm.lookedUpMissing(name)
		if name == jserror.RegExpFlagsMark {
			return sobek.Null()
		}
		return nil
	}
	value := g.realm.Load(g.realm.catalog.byGlobal[name].Name).Get(name)
	global := g.realm.Runtime.GlobalObject()
	g.moved[name] = global.DefineDataProperty(name, value, sobek.FLAG_TRUE, sobek.FLAG_TRUE, sobek.FLAG_FALSE) == nil
	return value
}

func (*lazyGlobals) Set(string, sobek.Value) bool { return false }
func (*lazyGlobals) Delete(string) bool           { return true }
func (*lazyGlobals) Keys() []string               { return nil }
