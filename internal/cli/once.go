package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/proc/scratch"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/watcher"
)

func buildCommand() *cobra.Command {
	return projectCommand{
		Command: &cobra.Command{
			Use: "build [flags] [DIR]", Short: "Run the steps, write the bundles minified, and compile once",
			Example: "  watchd build && go build .",
		},
		flags: []flagGroup{projectFlags}, run: build,
	}.build()
}

func listCommand() *cobra.Command {
	return projectCommand{
		Command: &cobra.Command{
			Use: "list [flags] [DIR]", Short: "Print the watched files", Example: "  watchd list | wc -l",
		},
		flags: []flagGroup{projectFlags}, run: list,
	}.build()
}

// withPipelines runs work on a project that is not served, until it is done or interrupted. The main app's pipeline comes first.
func withPipelines(cfg *config.Config, out output, work func(context.Context, []*pipeline.Pipeline, detect.Plan) error) error {
	ctx, stop := untilStopped()
	defer stop()
	var space scratch.Space
	defer space.Remove()
	plan, err := detect.Look(cfg)
	if err != nil {
		return config.AsUsageError(err)
	}
	var all []*pipeline.Pipeline
	for _, app := range plan.Apps() {
		p, err := pipeline.New(engine.Setup{
			Scratch: &space, Shell: shell.Runner{Stdout: out.stdout, Stderr: out.stderr}, Waiting: out.Say,
			Notice: func(format string, args ...any) { out.Say(fmt.Sprintf(format, args...)) },
		}, *app)
		if err != nil {
			return config.AsUsageError(err)
		}
		defer p.Close()
		all = append(all, p)
	}
	if err := work(ctx, all, plan); ctx.Err() == nil {
		return err
	}
	return errors.New("interrupted") // or `watchd build && go build` would go on with old bundles
}

func build(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	out, began := newOutput(cmd, cfg), time.Now()
	cfg.Production = true
	return withPipelines(cfg, out, func(ctx context.Context, all []*pipeline.Pipeline, _ detect.Plan) error {
		for _, p := range all {
			if p.Config.AnnouncesPort {
				out.Say(fmt.Sprintf("`%s` is for development; build that part with its own command", p.Config.Run))
			}
			if err := buildApp(ctx, p, cfg, out); ctx.Err() != nil {
				return err
			} else if err != nil {
				out.Event(report.Event{Type: report.EventError, Errors: problem.Describe(cfg.Dir, report.Rebase(err, p.Config.Dir, cfg.Dir))})
				return errReported
			}
		}
		out.Say(fmt.Sprintf("built with the %s engine in %s", all[0].Engine.Name(), terminal.Milliseconds(time.Since(began).Seconds()*1000)))
		return nil
	})
}

func buildApp(ctx context.Context, p *pipeline.Pipeline, project *config.Config, out output) error {
	for p.StepDue() {
		if err := p.RunStep(ctx); err != nil {
			return err
		}
	}
	written, err := p.RunBundles(ctx, frontend.Production)
	for _, path := range written {
		out.Say("wrote " + project.Name(path))
	}
	if err != nil {
		return err
	}
	return p.Compile(ctx)
}

// list prints the files that watchd would act on. It runs none of the user's commands, and writes nothing.
func list(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	quiet := output{Log: terminal.NewLog(terminal.NewScreen(io.Discard), terminal.Quiet)}
	return withPipelines(cfg, quiet, func(ctx context.Context, all []*pipeline.Pipeline, plan detect.Plan) error {
		w, err := pipeline.Watch(cfg, all[0].Config, all[0].Notice, func(watcher.Batch) {})
		if err != nil {
			return err
		}
		defer w.Close()
		done, inputs := w.Reading(), report.Inputs{Files: slices.Concat(cfg.Files, plan.Files)}
		for _, p := range all {
			p.Survey(ctx)
			inputs = report.MergeInputs(inputs, p.Inputs())
		}
		done(inputs)
		for _, path := range w.Files() {
			actsOn := func(p *pipeline.Pipeline) bool {
				need, tooling := p.Changed(path)
				return need != engine.Nothing || tooling
			}
			isSettings := path == cfg.File || slices.Contains(plan.Files, path) && !slices.Contains(cfg.Files, path)
			if isSettings || slices.ContainsFunc(all, actsOn) {
				fmt.Fprintln(cmd.OutOrStdout(), terminal.Plain(cfg.Name(path)))
			}
		}
		return nil
	})
}
