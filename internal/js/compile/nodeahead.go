package compile

import (
	"maps"
	"slices"
	"strings"

	"github.com/evanw/esbuild/pkg/api"
)

// A NodeUpdate turns a program that a process already has into a later one.
type NodeUpdate struct {
	Entry    string `json:"entry"`
	CommonJS bool   `json:"commonJS"`
	// Modules are those that are new or have changed.
	Modules map[string]NodeModule `json:"modules"`
	Removed []string              `json:"removed"`
	// Stale are the modules that the process may have linked ahead, and must not use: they have
	// changed, or import one that has.
	Stale []string `json:"stale"`
}

// UpdateFrom returns the difference from an earlier program. If that is nil, the update has all of p.
func (p *NodeProgram) UpdateFrom(earlier *NodeProgram) *NodeUpdate {
	update := &NodeUpdate{Entry: p.Entry, CommonJS: p.CommonJS, Modules: p.Modules}
	if earlier == nil {
		return update
	}
	update.Modules = map[string]NodeModule{}
	for key, m := range p.Modules {
		if old, ok := earlier.Modules[key]; !ok || old.Code != m.Code || old.CommonJS != m.CommonJS || !maps.Equal(old.Imports, m.Imports) {
			update.Modules[key] = m
		}
	}
	for key := range earlier.Modules {
		if _, ok := p.Modules[key]; !ok {
			update.Removed = append(update.Removed, key)
		}
	}
	for key := range earlier.links.withImporters(slices.AppendSeq(slices.Clone(update.Removed), maps.Keys(update.Modules))) {
		if earlier.links.linkable[key] {
			update.Stale = append(update.Stale, key)
		}
	}
	return update
}

// Linkable returns ES modules that a process can link, with all that they import, before it knows the next
// program. Node.js would link them before any of the project's code runs, so doing it early changes nothing.
func (p *NodeProgram) Linkable() []string { return p.links.roots }

// A linkGraph is the part of a program that its entry reaches by import statements.
type linkGraph struct {
	importers map[string][]string
	linkable  map[string]bool
	roots     []string // the linkable modules that have an importer which is not
}

func newLinkGraph(p *NodeProgram, units map[string]*nodeUnit) linkGraph {
	g := linkGraph{importers: make(map[string][]string, len(units)), linkable: make(map[string]bool, len(units))}
	excluded := []string{p.Entry}
	reached := []string{p.Entry}
	for i := 0; i < len(reached); i++ {
		key := reached[i]
		u := units[key]
		// Node.js reads a binary module and the exports of a CommonJS one from the disk, and does so only once.
		if u == nil || p.Modules[key].CommonJS {
			excluded = append(excluded, key)
			continue
		}
		if u.importsUnknown {
			excluded = append(excluded, key)
		}
		for _, in := range u.imports {
			target, own := u.links.files[in.specifier]
			switch {
			case in.kind != api.ResolveJSImportStatement:
			case own:
				if g.importers[target] == nil && target != p.Entry {
					reached = append(reached, target)
				}
				g.importers[target] = append(g.importers[target], key)
			case strings.HasPrefix(in.specifier, "file:"), strings.HasPrefix(in.specifier, "data:"):
				excluded = append(excluded, key)
			}
		}
	}
	unlinkable := g.withImporters(excluded)
	for _, key := range reached {
		if !unlinkable[key] {
			g.linkable[key] = true
			if slices.ContainsFunc(g.importers[key], func(importer string) bool { return unlinkable[importer] }) {
				g.roots = append(g.roots, key)
			}
		}
	}
	return g
}

// withImporters returns the modules, and all that import one of them directly or indirectly.
func (g linkGraph) withImporters(keys []string) map[string]bool {
	found := map[string]bool{}
	for i := 0; i < len(keys); i++ {
		if key := keys[i]; !found[key] {
			found[key] = true
			keys = append(keys, g.importers[key]...)
		}
	}
	return found
}
