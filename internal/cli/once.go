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

// withPipeline runs work on a project that is not served, until it is done or interrupted.
func withPipeline(cfg *config.Config, out output, work func(context.Context, *pipeline.Pipeline, detect.Plan) error) error {
	ctx, stop := untilStopped()
	defer stop()
	var space scratch.Space
	defer space.Remove()
	plan, err := detect.Look(cfg)
	if err != nil {
		return config.AsUsageError(err)
	}
	p, err := pipeline.New(engine.Setup{
		Scratch: &space, Waiting: out.Say,
		Shell:  shell.Runner{Stdout: out.stdout, Stderr: out.stderr},
		Notice: func(format string, args ...any) { out.Say(fmt.Sprintf(format, args...)) },
	}, plan.Main)
	if err != nil {
		return config.AsUsageError(err)
	}
	defer p.Close()
	if err := work(ctx, p, plan); ctx.Err() == nil {
		return err
	}
	return errors.New("interrupted") // or `watchd build && go build` would go on with old bundles
}

func build(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	out, began := newOutput(cmd, cfg), time.Now()
	cfg.Production = true
	return withPipeline(cfg, out, func(ctx context.Context, p *pipeline.Pipeline, _ detect.Plan) (err error) {
		for p.StepDue() && err == nil {
			err = p.RunStep(ctx)
		}
		var written []string
		if err == nil {
			written, err = p.RunBundles(ctx, frontend.Production)
		}
		for _, path := range written {
			out.Say("wrote " + cfg.Name(path))
		}
		if err == nil {
			err = p.Engine.Compile(ctx)
		}
		if err != nil && ctx.Err() == nil {
			out.Event(report.Event{Type: report.EventError, Errors: problem.Describe(cfg.Dir, report.Rebase(err, p.Config.Dir, cfg.Dir))})
			return errReported
		} else if err == nil {
			out.Say(fmt.Sprintf("built with the %s engine in %s", p.Engine.Name(), terminal.Milliseconds(time.Since(began).Seconds()*1000)))
		}
		return err
	})
}

// list prints the watched files. It runs none of the user's commands, and writes nothing into the project.
func list(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	quiet := output{Log: terminal.NewLog(terminal.NewScreen(io.Discard), terminal.Quiet)}
	return withPipeline(cfg, quiet, func(ctx context.Context, p *pipeline.Pipeline, plan detect.Plan) error {
		w, err := pipeline.Watch(cfg, p.Config, p.Notice, func(watcher.Batch) {})
		if err != nil {
			return err
		}
		defer w.Close()
		done := w.Reading()
		p.Survey(ctx)
		done(report.MergeInputs(p.Inputs(), report.Inputs{Files: slices.Concat(cfg.Files, plan.Files)}))
		for _, path := range w.Files() {
			if need, tooling := p.Changed(path); need != engine.Nothing || tooling || path == cfg.File || slices.Contains(plan.Files, path) && !slices.Contains(cfg.Files, path) {
				fmt.Fprintln(cmd.OutOrStdout(), terminal.Plain(cfg.Name(path)))
			}
		}
		return nil
	})
}
