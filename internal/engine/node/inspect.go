package node

import (
	"slices"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/project/npm"
)

// inspects reports whether a generation opens the inspector. Only one process can have its port, so there is
// then no spare, and the old generation stops first.
func (e *Engine) inspects(req engine.Request) bool {
	return e.setup.Config.Debug || e.asksForInspector(req)
}

// asksForInspector reports whether the dev script or NODE_OPTIONS has a flag that opens the inspector.
func (e *Engine) asksForInspector(req engine.Request) bool {
	return e.app.Launch.Inspects() || npm.OptionsInspect(req.Env["NODE_OPTIONS"])
}

// nodeFlags returns the flags that Node.js is started with.
func (e *Engine) nodeFlags(req engine.Request) []string {
	flags := append(slices.Clone(e.app.Launch.NodeFlags), "--enable-source-maps")
	if e.setup.Config.Debug && !e.asksForInspector(req) {
		flags = append(flags, "--inspect") // Node.js listens on loopback unless it is told otherwise
	}
	return flags
}
