// Package node is the engine that runs JavaScript and TypeScript on the user's own Node.js.
//
// Each generation is a process. Its main module is the runner, which gets the
// compiled program from watchd and loads it under the real names of its files.
// So a spare process can start, and load the app's packages, before the next save.
package node

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/jsapp"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// ErrMissing says that Node.js is not installed.
var ErrMissing = errors.New("there is no node on PATH")

// Engine is an [engine.Engine].
type Engine struct {
	setup    engine.Setup
	app      *jsapp.App
	node     string
	compiler *compile.Node
	launcher *launch.Launcher
	program  *compile.NodeProgram
	runner   string // the runner's directory, once it has been written
	spare    *child

	// served is the last program that has started. A spare compiles its modules ahead.
	served *compile.NodeProgram
	// cannotLink says that a spare has failed while it had modules to link, so later ones link none.
	cannotLink bool

	late       lateFiles
	redirected sync.Once
}

// New returns the engine for an entry file, or [ErrMissing].
func New(setup engine.Setup, app *jsapp.App) (*Engine, error) {
	node, err := exec.LookPath("node")
	if err != nil {
		return nil, ErrMissing
	}
	return &Engine{setup: setup, app: app, node: node, launcher: launch.New(setup), compiler: compile.NewNode(setup.Config.Dir, app.Entry)}, nil
}

// Name is "node".
func (*Engine) Name() string { return "node" }

// Changed asks for a compile if the file is one of the app's modules. Unlike a script, the app can also read
// files, so it restarts for templates and settings, but not for its logs and data.
func (e *Engine) Changed(path string) engine.Need {
	compiled := e.compiler.Changed(path)
	if compiled && filepath.Base(path) != "package.json" {
		return engine.Compile
	}
	need := engine.Compile
	if !compiled {
		need = e.needOf(path)
	}
	isOwnScript := filekind.IsScript(path) && e.late.wasLoaded(path) // a spare never runs one
	if need >= engine.Restart && !isOwnScript {
		e.dropSpare() // the file may belong to the spare's packages, or they may have read it
	}
	return need
}

func (e *Engine) needOf(path string) engine.Need {
	name := e.setup.Config.Name(path)
	switch need := e.app.Need(path); {
	case e.late.wasLoaded(path):
		return engine.Restart
	case need != engine.Nothing:
		return need
	case e.late.mayLoad(path), filekind.IsTemplate(name), filekind.IsSettings(name), isLockFile(name):
		return engine.Restart
	}
	return engine.BrowserNeed(path)
}

func isLockFile(name string) bool {
	return slices.Contains([]string{"package-lock.json", "yarn.lock", "bun.lock"}, name) // pnpm's is YAML, so it already counts as settings
}

// Supersedes is true for any JavaScript or TypeScript file.
func (*Engine) Supersedes(path string) bool { return filekind.IsScript(path) }

// Compile transforms the files that changed.
func (e *Engine) Compile(ctx context.Context) error {
	program, err := e.compiler.Compile(ctx)
	if err == nil {
		e.program = program
	}
	return err
}

// Inputs returns the modules, and the public files even if they are generated and ignored.
func (e *Engine) Inputs() report.Inputs {
	return e.app.AddInputs(e.compiler.Inputs())
}

// Load runs the program in the spare process, or else in a new one.
func (e *Engine) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	bindings, err := e.app.Bindings()
	if err != nil {
		return nil, err
	}
	delete(bindings, e.app.AssetsBinding)
	run := command{Op: "run", Assets: e.app.AssetsBinding, Redirect: e.setup.Config.AppPort == 0}
	for _, p := range e.app.Launch.Preloads {
		run.Packages = append(run.Packages, compile.NodePackage{Specifier: p.Specifier, Importer: e.setup.Config.Path("package.json"), Required: p.Required})
	}
	run.Bindings, err = json.Marshal(bindings)
	if err != nil {
		return nil, fmt.Errorf("the wrangler file's vars: %w", err)
	}
	if serving := childOf(req.Serving); serving != nil {
		run.Data = serving.hotData(ctx)
	}
	if e.inspects(req) {
		if req.StopServing(ctx) != nil {
			return nil, ctx.Err()
		}
		req.Serving = nil
	}

	var c *child
	g, err := e.launcher.Load(ctx, req, func(ctx context.Context) (_ *launch.Instance, err error) {
		c, err = e.run(ctx, req, run)
		if err != nil {
			return nil, err
		}
		return c.Instance, nil
	})
	if err == nil {
		e.served = e.program
		g.App = &servedApp{child: c, plain: g.App, withPublicFiles: e.app.WithPublicFiles(g.App)}
	}
	return g, err
}

func (e *Engine) run(ctx context.Context, req engine.Request, run command) (*child, error) {
	c, err := e.takeSpare(ctx, req)
	if c == nil && err == nil {
		c, err = e.start(req, nil)
	}
	if err != nil {
		return nil, err
	}
	c.TakeKeyboard()
	if err := c.run(ctx, e.program, run); err != nil {
		c.Abandon()
		return nil, err
	}
	return c, nil
}

// childOf returns a generation's process. It returns nil if g is nil, or if another kind of engine has made
// it.
func childOf(g *engine.Generation) *child {
	if g != nil {
		if a, ok := g.App.(*servedApp); ok {
			return a.child
		}
	}
	return nil
}

// start starts a process, and sends it the prepare command unless that is nil.
func (e *Engine) start(req engine.Request, prepare *command) (*child, error) {
	if _, err := os.Stat(filepath.Join(e.runner, mainModule)); e.runner == "" || err != nil { // not yet written, or cleaned away
		e.runner, err = e.setup.Scratch.NewDir()
		if err == nil {
			err = writeRunner(e.runner)
		}
		if err != nil {
			e.runner = ""
			return nil, err
		}
	}
	args := slices.Concat(e.nodeFlags(req), []string{filepath.Join(e.runner, mainModule), e.program.Entry}, e.setup.Config.Args)
	c, err := startChild(e, req, exec.Command(e.node, args...), prepare)
	if err != nil {
		return nil, fmt.Errorf("run Node.js: %w", err)
	}
	return c, nil
}

// Anticipate starts a spare. If that fails, the next load meets the error again.
func (e *Engine) Anticipate(next engine.Request) {
	if e.spare != nil || e.program == nil || e.inspects(next) {
		return
	}
	serving := childOf(next.Serving)
	prepare := &command{Op: "prepare", ahead: e.served, Fetch: serving != nil && serving.has("fetch")}
	if len(e.app.Launch.Preloads) == 0 { // those have to run before any package
		prepare.Packages = e.program.Packages
		if e.served != nil && !e.cannotLink {
			prepare.Link = e.served.Linkable()
		}
	}
	if e.served != nil {
		prepare.Update = e.served.UpdateFrom(nil)
	}
	e.spare, _ = e.start(next, prepare)
}

// takeSpare returns the spare if it has the right environment, and has loaded only packages that the program
// would load first. Otherwise it returns nil.
func (e *Engine) takeSpare(ctx context.Context, req engine.Request) (*child, error) {
	s, wanted := e.spare, e.program.Packages
	if s == nil || e.inspects(req) || !maps.Equal(s.env, req.Env) || len(s.packages) > len(wanted) || !slices.Equal(s.packages, wanted[:len(s.packages)]) {
		e.dropSpare()
		return nil, nil
	}
	if !s.await(ctx, s.prepared, prepareTimeout) || s.hasExited() {
		if ctx.Err() == nil {
			e.cannotLink = e.cannotLink || s.has("link") && !s.has("linked")
			e.dropSpare()
		}
		return nil, ctx.Err()
	}
	e.spare = nil
	return s, nil
}

func (e *Engine) dropSpare() {
	if e.spare != nil {
		_ = e.spare.UnloadWithin(0)
		e.spare = nil
	}
}

// Close drops the spare. The runner stays, for a generation that outlives the engine.
func (e *Engine) Close() { e.dropSpare() }

// takeOverPort has watchd listen on a fixed port that the app asked for and did not get.
func (e *Engine) takeOverPort(port string) {
	number, _ := strconv.Atoi(port)
	address, err := e.setup.Ports.Claim(number)
	busy := ""
	if err != nil {
		busy = fmt.Sprintf(" watchd would listen there in its place, but %v.", err)
	}
	e.setup.Notice("the app asks for port %s, and each generation gets one of its own instead, so that no request is lost.%s Open %s", port, busy, cmp.Or(address, e.setup.Address))
}
