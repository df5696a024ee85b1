// Package pipeline runs what comes before an engine's compile: the steps, then the bundles. It knows which of
// them have to run again after a change; those are called due.
package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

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

// slowStepAfter is how long a step may run before the user is told of it.
const slowStepAfter = 3 * time.Second

// A Pipeline is all that builds one app: its steps, its bundles and its engine.
// It is not safe for concurrent use.
type Pipeline struct {
	engine.Setup
	Engine      engine.Engine
	Environment *environment.Source
	due         []bool // for each step
	lastStep    int    // the index of the one that ran last
	bundles     []*frontend.Bundle
}

// New makes the app's engine, and returns a pipeline in which everything is due. It fills in what
// the setup has to know of the app: its settings, directory and environment. Close it when done.
func New(setup engine.Setup, app detect.App) (*Pipeline, error) {
	env := environment.New(app.Config, setup.Notice)
	setup.Config, setup.Shell.Dir, setup.Shell.Env = app.Config, app.Config.Dir, env.ForTools
	chosen, err := choose.Engine(setup, app)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{Setup: setup, Engine: chosen, Environment: env, due: make([]bool, len(setup.Config.Steps))}
	for _, b := range setup.Config.Bundles {
		p.bundles = append(p.bundles, frontend.NewBundle(setup.Config.Dir, b.Entry, setup.Config.Path(b.Outdir)))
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
	for i, step := range p.Config.Steps {
		p.due[i] = p.due[i] || !step.Instead
	}
	for _, b := range p.bundles {
		b.Invalidate()
	}
}

// IsStepInput reports whether a change to the file would make a step due.
func (p *Pipeline) IsStepInput(path string) bool {
	return slices.ContainsFunc(p.Config.Steps, func(step config.Step) bool { return p.watches(step, path) })
}

func (p *Pipeline) dirOf(step config.Step) string { return cmp.Or(step.Dir, p.Config.Dir) }

func (p *Pipeline) watches(step config.Step, path string) bool {
	name, err := filepath.Rel(p.dirOf(step), path)
	return err == nil && step.Watches(filepath.ToSlash(name))
}

// Changed takes note of a file. It returns what the engine needs for it, and
// whether it has made a step or a bundle due.
func (p *Pipeline) Changed(path string) (need engine.Need, tooling bool) {
	for i, step := range p.Config.Steps {
		if p.watches(step, path) {
			p.due[i], tooling = true, true
			if step.Instead {
				return engine.Nothing, true
			}
		}
	}
	isEnv := slices.Contains(p.Config.EnvFiles(), path) || p.Config.AppLoadsEnv && filekind.IsEnv(path) && filepath.Dir(path) == p.Config.Dir
	bundled, output := false, false
	for _, b := range p.bundles {
		if isEnv {
			b.Invalidate()
		}
		bundled, output = b.Changed(path) || bundled, output || b.Wrote(path)
	}
	switch {
	case isEnv:
		return max(engine.Restart, p.Engine.Changed(path)), tooling
	case !bundled && !output || slices.Contains(p.Engine.Inputs().Files, path):
		need = p.Engine.Changed(path)
	case output:
		// A new file in an embedded directory is not among the inputs yet.
		need = engine.ServedNeed(path)
		if slices.ContainsFunc(p.Engine.Inputs().Trees, func(dir string) bool { return paths.Within(path, dir) }) {
			need = max(need, p.Engine.Changed(path))
		}
	}
	return need, tooling || bundled
}

// StepDue reports whether [Pipeline.RunStep] has anything to run.
func (p *Pipeline) StepDue() bool { return slices.Contains(p.due, true) }

// StepsRepeat reports whether the last step that ran, or one before it, is due again.
func (p *Pipeline) StepsRepeat() bool { return slices.Contains(p.due[:p.lastStep+1], true) }

// BundlesDue reports whether [Pipeline.RunBundles] has anything to build.
func (p *Pipeline) BundlesDue() bool { return slices.ContainsFunc(p.bundles, (*frontend.Bundle).Due) }

// RunStep runs the first step that is due. If it fails, it stays due.
func (p *Pipeline) RunStep(ctx context.Context) error {
	i := slices.Index(p.due, true)
	p.lastStep = i
	step, runner := p.Config.Steps[i], p.Shell
	runner.Dir = p.dirOf(step)
	slow := time.AfterFunc(slowStepAfter, func() {
		p.Waiting(fmt.Sprintf("waiting for the step `%s` to end", step.Run))
	})
	defer slow.Stop()
	err := runner.Run(ctx, step.Run)
	if err != nil && step.MayFail && ctx.Err() == nil {
		p.Notice("`%s` has failed, and the build goes on", step.Run)
		err = nil
	}
	err = report.Rebase(err, runner.Dir, p.Config.Dir)
	p.due[i] = err != nil
	return err
}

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

// Survey finds out what the bundles and the engine read, without running the user's commands or writing into
// the project. It ignores errors, since a failed compile has inputs too.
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
	in := report.MergeInputs(p.Engine.Inputs())
	in.Files = append(in.Files, p.Config.EnvFiles()...)
	for _, b := range p.bundles {
		in = report.MergeInputs(in, b.Inputs())
	}
	for _, step := range p.Config.Steps {
		for _, pattern := range step.Watch {
			if base, _ := doublestar.SplitPattern(pattern); !strings.ContainsAny(pattern, "*?[{") {
				in.Trees = append(in.Trees, filepath.Join(p.dirOf(step), pattern))
			} else if base != "." {
				in.Trees = append(in.Trees, filepath.Join(p.dirOf(step), base))
			}
		}
	}
	return in
}

// Close closes the engine and the bundles.
func (p *Pipeline) Close() {
	p.Engine.Close()
	for _, b := range p.bundles {
		b.Close()
	}
}
