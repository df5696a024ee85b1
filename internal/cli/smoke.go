package cli

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/watchd-dev/watchd/internal/cli/smoke"
	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/dev"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
)

// lastLines is how much of the app's output a failed run shows.
const lastLines = 20

func smokeCommand() *cobra.Command {
	cmd := projectCommand{
		Command: &cobra.Command{
			Use:   "smoke [flags] [DIR] [-- APP ARGS]",
			Short: "Run reload cycles under load, and check that old code goes away",
			Example: `  watchd smoke
  watchd smoke --path / --path /api/health --junit smoke.xml
  watchd smoke --cycles 100 --max-reload 500ms --max-growth 20 --report smoke.json`,
		},
		flags: []flagGroup{smokeFlags, serverFlags, projectFlags}, args: argsForApp, run: runSmoke,
	}.build()
	cmd.Flag("port").Usage = "port to listen on (default any free one)"
	cmd.Flag("verbose").Usage = "print every event, and the app's output"
	return cmd
}

func smokeFlags(f *pflag.FlagSet, c *config.Config) {
	f.IntVar(&c.Cycles, "cycles", c.Cycles, "`number` of reloads")
	f.StringArrayVar(&c.Paths, "path", c.Paths, "`path` to request throughout; repeatable (default /)")
	f.StringVar(&c.Report, "report", c.Report, "write a JSON report to this `file`")
	f.StringVar(&c.JUnit, "junit", c.JUnit, "write JUnit XML to this `file`")
	f.Var(&c.Timeout, "timeout", "how long the start, and each cycle, may take; 0 is no limit")
	f.Var(&c.MaxReload, "max-reload", "fail if a reload takes longer; 0 is no limit")
	f.IntVar(&c.MaxGrowth, "max-growth", c.MaxGrowth, "fail if memory grows by more `MiB` than this")
}

func runSmoke(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	if cfg.MaxGrowth < 0 {
		return config.AsUsageError(errors.New("--max-growth cannot be negative"))
	}
	for _, path := range cfg.Paths {
		if _, err := url.ParseRequestURI(path); err != nil {
			return config.AsUsageError(fmt.Errorf("--path %q is not valid in a URL: %w", path, errors.Unwrap(err)))
		}
	}
	// The port and host in the settings file are ignored, because a dev server may be running there.
	if !cmd.Flags().Changed("port") {
		cfg.Port = 0
	}
	if !cmd.Flags().Changed("host") {
		cfg.Host = ""
	}
	ctx, stop := untilStopped()
	defer stop()
	out := newOutput(cmd, cfg)
	defer out.Close()

	opts := smoke.Options{
		Output: io.Discard,
		OnStart: func(s dev.Started) {
			out.hello(s.Address, s.Engine)
			out.Heading("watchd smoke", terminal.Count(cfg.Cycles, "cycle"), s.Engine+" engine: "+s.Why)
			out.Progress(0, cfg.Cycles, "starting")
		},
		OnEvent: func(e report.Event) {
			out.encode(e)
			if cfg.Verbose {
				out.Event(e)
			}
		},
		OnCycle: func(c smoke.Cycle) { showCycle(out, c, cfg) },
	}
	if cfg.Verbose {
		opts.Output = out.stdout
	}
	result, err := smoke.Run(ctx, cfg, opts)
	out.Status("")
	if err != nil {
		return err
	}
	showReport(out, result, cfg)

	err = errors.Join(saveReport(cmd, cfg, "report", cfg.Report, result.JSON), saveReport(cmd, cfg, "junit", cfg.JUnit, result.JUnit))
	if err == nil && !result.OK {
		return errReported
	}
	return err
}

func showCycle(out output, c smoke.Cycle, cfg *config.Config) {
	took := terminal.Milliseconds(c.ReloadMs)
	switch {
	case out.IsLive() && !cfg.Verbose:
		out.Progress(c.Number, cfg.Cycles, "reload "+took)
	case c.Number == 0:
		out.Line(terminal.Normal, out.Good("✓"), "started in "+took)
	default:
		out.Line(terminal.Normal, out.Good("✓"), fmt.Sprintf("cycle %d of %d: reload %s, %s", c.Number, cfg.Cycles, took, terminal.Count(c.Requests, "request")))
	}
}

func showReport(out output, r *smoke.Report, cfg *config.Config) {
	var b strings.Builder
	if lines := r.LastOutput(lastLines); !r.OK && !cfg.Verbose && len(lines) > 0 {
		b.WriteString("\nThe app's last output:\n")
		for _, line := range lines {
			b.WriteString("    " + out.Dim(line) + "\n")
		}
	}
	if len(r.Warnings)+len(r.Failures) > 0 {
		b.WriteString("\n")
	}
	for _, warning := range r.Warnings {
		b.WriteString(out.Warn("!") + " " + terminal.Plain(warning) + "\n")
	}
	for _, f := range r.Failures {
		b.WriteString(out.Bad("✗ "+f.Headline()) + "\n" + f.Evidence(out.Style))
	}

	verdict := out.Good("PASS")
	if !r.OK {
		verdict = out.Bad("FAIL")
	}
	fmt.Fprintf(&b, "\n%s  %d of %s in %s\n", verdict, r.Cycles, terminal.Count(r.PlannedCycles, "cycle"), terminal.Milliseconds(r.DurationMs))
	fmt.Fprintf(&b, "  requests     %d, of which %d failed\n", r.Requests, r.FailedRequests)
	fmt.Fprintf(&b, "  generations  %d collected, %d leaked, %d forced\n", r.Collected, r.Leaked, r.Forced)
	for _, s := range r.Services {
		if c := s.Counters; c != nil {
			fmt.Fprintf(&b, "  service      %s: %d collected, %d leaked, %d forced\n", s.Name, c.Collected, c.Leaked, c.Forced)
		} else {
			fmt.Fprintf(&b, "  service      %s: %s\n", s.Name, s.State)
		}
	}
	if r.Cycles > 0 {
		fmt.Fprintf(&b, "  reload       median %s, p95 %s\n", terminal.Milliseconds(r.ReloadMs.Median), terminal.Milliseconds(r.ReloadMs.P95))
		fmt.Fprintf(&b, "  memory       from %s to %s\n", smoke.Mebibytes(r.Memory.StartBytes), smoke.Mebibytes(r.Memory.EndBytes))
	}
	if !r.OK || !cfg.Quiet {
		out.Print(b.String())
	}
}

// saveReport writes a report file, unless path is empty. A path from a flag is relative to the working
// directory, and a path from the settings file is relative to the project.
func saveReport(cmd *cobra.Command, cfg *config.Config, flag, path string, content func() ([]byte, error)) error {
	if path == "" {
		return nil
	}
	if !cmd.Flags().Changed(flag) {
		path = cfg.Path(path)
	}
	data, err := content()
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o755)
	}
	if err == nil {
		err = os.WriteFile(path, data, 0o644)
	}
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}
