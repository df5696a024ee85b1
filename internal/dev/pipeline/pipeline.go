// Package pipeline runs what comes before an engine's compile: the steps, then the bundles. It knows which of
// them have to run again after a change; those are called due.
package pipeline

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/choose"
	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/project/environment"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/watcher"
)

// A Pipeline is all that builds one app: its steps, its bundles and its engine.
// It is not safe for concurrent use.
type Pipeline struct {
	engine.Setup
	Engine      engine.Engine
	Environment *environment.Source
	Stylesheets *Stylesheets

	steps    []*step
	lastStep int // the index of the one that ran last
	triggers []*step
	bundles  []*frontend.Bundle
}

// New makes the app's engine, and returns a pipeline in which everything is due. It fills in what
// the setup has to know of the app: its settings, directory and environment. Close it when done.
func New(setup engine.Setup, app detect.App) (*Pipeline, error) {
	cfg := app.Config
	env := environment.New(cfg, setup.Notice)
	setup.Config, setup.Shell.Dir, setup.Shell.Env = cfg, cfg.Dir, env.ForTools
	chosen, err := choose.Engine(setup, app)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{
		Setup: setup, Engine: chosen, Environment: env, Stylesheets: &Stylesheets{all: cfg.Stylesheets},
		steps: newSteps(cfg, cfg.Steps), triggers: newSteps(cfg, cfg.Triggers),
	}
	for _, b := range cfg.Bundles {
		p.bundles = append(p.bundles, frontend.NewBundle(cfg.Dir, b.Entry, cfg.Path(b.Outdir)))
	}
	p.RunAgain()
	return p, nil
}

// Watch starts the watcher that the project's settings describe, with the further paths of its main app.
func Watch(c, app *config.Config, notice func(format string, args ...any), onChange func(watcher.Batch)) (*watcher.Watcher, error) {
	return watcher.New(c.Dir, onChange, watcher.Options{
		Paths: app.In(c.Dir).Watch, Ignore: c.Ignore, Poll: c.Poll, PollInterval: c.PollInterval,
		Notice: func(message string) { notice("%s", message) },
	})
}

// RunAgain makes everything due that runs at the start.
func (p *Pipeline) RunAgain() {
	for _, s := range p.steps {
		if !s.Instead && !s.UpToDate {
			s.due, s.changed, s.tool = true, nil, ""
		}
	}
	for _, b := range p.bundles {
		b.Invalidate()
	}
}

// Changed takes note of a file. It returns what the engine needs for it, and
// whether it has made a step or a bundle due.
func (p *Pipeline) Changed(path string) (need engine.Need, tooling bool) {
	restarts := false
	for _, s := range p.steps {
		if s.watches(path) {
			s.noteChange(path)
			tooling, restarts = true, restarts || s.InBuild
			if s.Instead {
				return engine.Nothing, true
			}
		}
	}
	cfg := p.Config
	isEnv := slices.Contains(cfg.EnvFiles(), path) || cfg.AppLoadsEnv && filekind.IsEnv(path) && filepath.Dir(path) == cfg.Dir
	bundled, output := false, false
	for _, b := range p.bundles {
		if isEnv {
			b.Invalidate()
		}
		bundled, output = b.Changed(path) || bundled, output || b.Wrote(path)
	}
	switch {
	case slices.ContainsFunc(p.triggers, func(s *step) bool { return s.watches(path) }):
		need = max(engine.Restart, p.Engine.Changed(path))
		if cfg.Build != "" {
			need = engine.Compile
		}
	case isEnv && !cfg.KeepRunning:
		need = max(engine.Restart, p.Engine.Changed(path))
	case !bundled && !output || slices.Contains(p.Engine.Inputs().Files, path):
		need = p.engineNeed(path)
	case output:
		// A new file in an embedded directory is not among the inputs yet.
		need = engine.ServedNeed(path)
		if slices.ContainsFunc(p.Engine.Inputs().Trees, func(dir string) bool { return paths.Within(path, dir) }) {
			need = max(need, p.Engine.Changed(path))
		}
	}
	if restarts {
		need = max(need, engine.Restart)
	}
	return need, tooling || bundled
}

// engineNeed asks the engine about a file, and corrects its guess for one that another tool looks after.
func (p *Pipeline) engineNeed(path string) engine.Need {
	need := p.Engine.Changed(path)
	// The command engine only guesses that its build reads a file.
	isRead := need == engine.Compile && p.Engine.Name() != "command"
	switch {
	case p.Stylesheets.canSwap(path) && (!isRead || p.Engine.Name() == "go"):
		return engine.Swap
	case need != engine.Nothing && !isRead && p.Config.IsForeign(path) && !slices.Contains(p.Engine.Inputs().Files, path):
		return engine.Nothing
	}
	return need
}

// BundlesDue reports whether [Pipeline.RunBundles] has anything to build.
func (p *Pipeline) BundlesDue() bool { return slices.ContainsFunc(p.bundles, (*frontend.Bundle).Due) }

// RunBundles builds the bundles that are due, and returns the outputs that changed.
func (p *Pipeline) RunBundles(ctx context.Context, mode frontend.Mode) (changed []string, err error) {
	env, err := p.Shell.Env()
	for _, b := range p.bundles {
		if err == nil && b.Due() {
			var outputs []string
			outputs, err = b.Build(ctx, mode, env)
			changed = append(changed, outputs...)
		}
	}
	return changed, err
}

// Compile runs the engine's compile.
func (p *Pipeline) Compile(ctx context.Context) error {
	err := p.Engine.Compile(ctx)
	if len(p.Config.Stylesheets) > 0 && p.Engine.Name() == "go" {
		p.Stylesheets.noteInputs(p.Engine.Inputs().Files)
	}
	return err
}

// Survey finds out what the bundles and the engine read, without running the user's
// commands or writing into the project. What fails to compile has inputs too.
func (p *Pipeline) Survey(ctx context.Context) {
	for _, b := range p.bundles {
		b.Survey(ctx)
	}
	if p.Config.Build == "" {
		_ = p.Engine.Compile(ctx)
	}
}

// Inputs returns all that has to be watched even if it is ignored, or outside the project.
func (p *Pipeline) Inputs() report.Inputs {
	all := []report.Inputs{p.Engine.Inputs(), {Files: slices.Concat(p.Config.EnvFiles(), p.Config.Stylesheets)}}
	for _, b := range p.bundles {
		all = append(all, b.Inputs())
	}
	for _, s := range slices.Concat(p.steps, p.triggers) {
		all = append(all, s.inputs())
	}
	return report.MergeInputs(all...)
}

// Close closes the engine and the bundles.
func (p *Pipeline) Close() {
	p.Engine.Close()
	for _, b := range p.bundles {
		b.Close()
	}
}
