package choose

import (
	"context"
	"fmt"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/jsapp"
	"github.com/watchd-dev/watchd/internal/engine/node"
	"github.com/watchd-dev/watchd/internal/engine/script"
	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// automatic is an engine that uses the script engine until the app needs Node.js, and the node engine from
// then on.
type automatic struct {
	engine.Engine
	setup engine.Setup
	app   *jsapp.App
	check *compile.NodeCheck // nil once the app is on the node engine
}

func newAutomatic(setup engine.Setup, app *jsapp.App) *automatic {
	return &automatic{script.New(setup, app), setup, app, compile.NewNodeCheck(setup.Config.Dir)}
}

func (a *automatic) Changed(path string) engine.Need {
	if a.check != nil {
		a.check.Changed(path)
	}
	return a.Engine.Changed(path)
}

// Supersedes is called from other goroutines, so it must not look at the engine, which Compile may replace.
func (*automatic) Supersedes(path string) bool { return filekind.IsScript(path) }

func (a *automatic) Compile(ctx context.Context) error {
	err := a.Engine.Compile(ctx)
	if a.check == nil || ctx.Err() != nil {
		return err
	}
	need := a.check.Need(err, a.Inputs().Files)
	if need == nil {
		return err
	}
	next, err := node.New(a.setup, a.app)
	if err != nil {
		d := need.Import
		d.Message = fmt.Sprintf("%s, which needs Node.js, and %v. Install Node.js 20.6 or later", compile.ExplainNeed(need), err)
		return report.Diagnostics{d}
	}
	a.setup.Notice("%s, so the app now runs on the node engine", compile.ExplainNeed(need))
	a.Close()
	a.Engine, a.check = next, nil
	return next.Compile(ctx)
}
