package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/detect"
	"github.com/watchd-dev/watchd/internal/frontend"
	"github.com/watchd-dev/watchd/internal/pipeline"
	"github.com/watchd-dev/watchd/internal/problem"
	"github.com/watchd-dev/watchd/internal/scratch"
	"github.com/watchd-dev/watchd/internal/terminal"
	"github.com/watchd-dev/watchd/watcher"
	"github.com/watchd-dev/watchd/web"
)

func buildCommand() *cobra.Command {
	return withSettings(&cobra.Command{
		Use: "build [flags] [DIR]", Short: "Run the steps, write the bundles minified, and compile once",
		Example: "  watchd build && go build .",
	}, build, projectFlags)
}

func listCommand() *cobra.Command {
	return withSettings(&cobra.Command{
		Use: "list [flags] [DIR]", Short: "Print the watched files", Example: "  watchd list | wc -l",
	}, list, projectFlags)
}

// withPipeline runs work on a project that is not served, until it is done or interrupted.
func withPipeline(cfg *config.Config, out output, work func(context.Context, *pipeline.Pipeline, engine.Choice) error) error {
	ctx, stop := untilStopped()
	defer stop()
	var space scratch.Space
	defer space.Remove()
	setup := engine.Setup{
		Config: cfg, Stdout: out.stdout, Stderr: out.stderr, Scratch: space.NewDir,
		Notice: func(format string, args ...any) { out.Say(fmt.Sprintf(format, args...)) },
	}
	choice, err := detect.Pick(setup)
	if err != nil {
		return config.Wrong(err)
	}
	p := pipeline.New(setup, choice)
	defer p.Close()
	if err := work(ctx, p, choice); ctx.Err() == nil {
		return err
	}
	return nil
}

func build(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	out, began := newOutput(cmd, cfg), time.Now()
	return withPipeline(cfg, out, func(ctx context.Context, p *pipeline.Pipeline, choice engine.Choice) (err error) {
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
			err = choice.Compile(ctx)
		}
		if err != nil && ctx.Err() == nil {
			out.Event(web.Event{Type: web.EventError, Errors: problem.Describe(cfg.Dir, err)})
			return errReported
		} else if err == nil {
			out.Say(fmt.Sprintf("built with the %s engine in %s", choice.Name(), terminal.Milliseconds(time.Since(began).Seconds()*1000)))
		}
		return err
	})
}

// list runs none of the user's commands, and writes nothing.
func list(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	quiet := output{Log: terminal.NewLog(terminal.NewScreen(io.Discard), terminal.Quiet)}
	return withPipeline(cfg, quiet, func(ctx context.Context, p *pipeline.Pipeline, choice engine.Choice) error {
		w, err := pipeline.Watch(p.Setup, func(watcher.Batch) {})
		if err != nil {
			return err
		}
		defer w.Close()
		done := w.Reading()
		p.Survey(ctx)
		done(watcher.Inputs(p.Inputs()))
		for _, path := range w.Files() {
			if need, tooling := p.Changed(path); need != engine.Nothing || tooling || path == cfg.File || slices.Contains(choice.Files, path) {
				fmt.Fprintln(cmd.OutOrStdout(), terminal.Plain(cfg.Name(path)))
			}
		}
		return nil
	})
}
