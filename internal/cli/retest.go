package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/watchd-dev/watchd/internal/cli/retest"
	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/project/config"
)

const testKeyHelp = "keys: r run all tests, c clear, q quit, h help"

func testCommand() *cobra.Command {
	cmd := projectCommand{
		Command: &cobra.Command{
			Use: "test [flags] [DIR] [-- TEST ARGS]", Short: "Rerun the affected tests on each save",
			Example: `  watchd test                            a Go module, or package.json's test script
  watchd test -- -race -run TestLogin    with arguments for go test
  watchd test --run 'pytest -q'          any other command`,
		},
		flags: []flagGroup{testFlags, goFlags, watchFlags, jsonFlag}, args: argsForTests, run: watchTests,
	}.build()
	cmd.Flag("verbose").Usage = "print the output of Go tests that pass, too"
	cmd.Flag("quiet").Usage = "print only failures"
	return cmd
}

func testFlags(f *pflag.FlagSet, c *config.Config) {
	f.StringVar(&c.Run, "run", c.Run, "shell `command` that runs the tests (default detected)")
}

func watchTests(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	signals, stop := stopSignals()
	defer stop()
	out := newOutput(cmd, cfg)
	defer out.Close()
	loop, err := retest.New(cfg, retest.Options{
		Stdout: out.stdout, Stderr: out.stderr,
		OnEvent: func(e retest.Event) { out.encode(e); showTestEvent(out, e) },
		Notice: func(format string, args ...any) {
			out.Line(terminal.Normal, out.Warn("!"), terminal.Plain(fmt.Sprintf(format, args...)))
		},
	})
	if err != nil {
		return err
	}
	keys, restore := terminal.Keys(cmd.InOrStdin())
	defer restore()
	hint := ""
	if keys != nil {
		hint = "press h for keys"
	}
	out.Heading("watchd test", hint, loop.Describe())

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go func() {
		defer cancel()
		handleKeys(out, keys, signals, testKeyHelp, map[byte]func(){'r': loop.RunAll})
	}()
	loop.Run(ctx)
	return nil
}

func showTestEvent(out output, e retest.Event) {
	out.Spin("")
	var packages string
	if len(e.Packages) > 0 {
		packages = " " + terminal.Count(len(e.Packages), "package")
	}
	counts := "passed"
	if len(e.Packages) > 0 {
		counts = fmt.Sprint(e.Passed, " passed")
	}
	if e.Skipped > 0 {
		counts += fmt.Sprint(", ", e.Skipped, " skipped")
	}
	took := " in " + terminal.Milliseconds(e.Ms)

	switch e.Type {
	case retest.Testing:
		out.Line(terminal.Normal, out.Dim("·"), strings.TrimSpace("testing"+packages+"  "+out.Dim(terminal.List(e.Files, 3))))
		out.Spin("testing")
	case retest.Cancelled:
		out.Say("cancelled")
	case retest.Passed:
		out.Line(terminal.Normal, out.Good("✓"), out.Good(counts)+took)
	case retest.Failed:
		summary := out.Bad("failed")
		if len(e.Packages) > 0 {
			summary = out.Bad(fmt.Sprint(len(e.Failures), " failed")) + ", " + counts
		}
		out.Line(terminal.Quiet, out.Bad("✗"), summary+took+"  "+terminal.Plain(terminal.List(e.Failures, 5)))
	}
	if len(e.StillFailing) > 0 {
		out.Line(terminal.Normal, out.Warn("!"), terminal.Plain("not rerun, and failed before: "+terminal.List(e.StillFailing, 5)))
	}
}
