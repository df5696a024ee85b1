package choose

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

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

	// findNode remembers its answer, since an app without Node.js may meet a gap in every request.
	findNode   func() error
	gap        atomic.Pointer[script.Gap] // the first that the running app has met
	isLoading  atomic.Bool
	toldOfNeed bool
}

func newAutomatic(setup engine.Setup, app *jsapp.App) *automatic {
	a := &automatic{setup: setup, app: app, check: compile.NewNodeCheck(setup.Config.Dir)}
	a.Engine = script.New(setup, app, a.metGap)
	a.findNode = sync.OnceValue(func() error {
		e, err := node.New(setup, app)
		if err == nil {
			e.Close()
		}
		return err
	})
	return a
}

// metGap has the app moved at once. The request that has met the gap is not repeated.
func (a *automatic) metGap(gap script.Gap) (moving bool) {
	if a.setup.Rebuild == nil || a.findNode() != nil {
		return false
	}
	if a.gap.CompareAndSwap(nil, &gap) && !a.isLoading.Load() {
		a.setup.Rebuild()
	}
	return true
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
	if gap := a.gap.Load(); gap != nil {
		return a.move(ctx, explainGap(*gap))
	}
	if need := a.check.Need(err, a.Inputs().Files); need != nil {
		err := a.move(ctx, compile.ExplainNeed(need))
		if a.check == nil {
			return err
		}
		d := need.Import
		d.Message = fmt.Sprintf("%s, which needs Node.js, and %v. Install Node.js 20.6 or later", compile.ExplainNeed(need), err)
		return report.Diagnostics{d}
	}
	use := a.check.Use(a.Inputs().Files)
	if err != nil || use == "" {
		return err
	}
	missing := a.findNode()
	if missing == nil {
		return a.move(ctx, use)
	}
	if !a.toldOfNeed { // the rest of the app may work
		a.toldOfNeed = true
		a.setup.Notice("%s, which the script engine lacks, and %v. Install Node.js 20.6 or later", use, missing)
	}
	return nil
}

// Load moves the app if that has met a gap by the end of its start.
func (a *automatic) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	if a.check == nil {
		return a.Engine.Load(ctx, req)
	}
	a.isLoading.Store(true)
	g, err := a.Engine.Load(ctx, req)
	a.isLoading.Store(false)
	gap := a.gap.Load()
	if gap == nil {
		return g, err
	}
	if err == nil {
		_ = g.Life.UnloadWithin(0) // it has never served
	}
	if err := a.move(ctx, explainGap(*gap)); err != nil {
		return nil, err
	}
	return a.Engine.Load(ctx, req)
}

// move puts the node engine in place, if there is a Node.js, and compiles with it.
func (a *automatic) move(ctx context.Context, why string) error {
	next, err := node.New(a.setup, a.app)
	if err != nil {
		return err
	}
	a.setup.Notice("%s, so the app now runs on the node engine", why)
	a.Close()
	a.Engine, a.check = next, nil
	a.gap.CompareAndSwap(nil, &script.Gap{}) // the last generation of the script engine must not ask for another cycle
	return next.Compile(ctx)
}

func explainGap(gap script.Gap) string {
	return fmt.Sprintf("%s uses %s", cmp.Or(compile.ExplainPlace(gap.Place), "the app"), gap.Feature)
}
