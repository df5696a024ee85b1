package cli

import (
	"context"
	"os"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/dev"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
)

const (
	keyHelp = "keys: r reload, o open the browser, c clear, q quit, h help"
	// hintAfter is how long a stop may take before watchd says what it waits for.
	hintAfter = 300 * time.Millisecond
)

func serveCommand() *cobra.Command {
	return projectCommand{
		Command: &cobra.Command{
			Use:   "watchd [flags] [DIR] [-- APP ARGS]",
			Short: "Serve a project, and reload it on each save without losing a request",
			Example: `  watchd                                    serve this directory
  watchd --entry ./cmd/api -- -log debug    one of several Go programs, with arguments
  watchd --run 'python3 app.py'             any server that listens on $PORT
  watchd smoke --path /health               in CI: do reloads work, and does old code go?
  watchd test                               rerun the affected tests on each save`,
		},
		flags: []flagGroup{serverFlags, interactiveFlags, projectFlags}, args: argsForApp, run: serve,
	}.build()
}

func serve(cmd *cobra.Command, cfg *config.Config, load loader) error {
	signals, stop := stopSignals()
	defer stop()
	out := newOutput(cmd, cfg)
	defer out.Close()
	opts := dev.Options{
		Configure: load, Stdout: out.stdout, Stderr: out.stderr,
		OnEvent: func(e report.Event) { out.encode(e); out.Event(e) },
	}
	var keys <-chan byte
	if cfg.Stdin {
		opts.Stdin = cmd.InOrStdin()
		if proctree.HasTerminals && terminal.IsTerminal(cmd.ErrOrStderr()) {
			keyboard, restore := terminal.NewKeyboard(opts.Stdin)
			defer restore()
			if keyboard != nil {
				opts.Stdin = keyboard
			}
		}
	} else {
		var restore func()
		keys, restore = terminal.Keys(cmd.InOrStdin())
		defer restore()
	}
	opts.OnStart = func(s dev.Started) {
		out.Banner(s.Address, s.ProjectAddress, s.Engine, s.Why, keys != nil, s.Beside...)
		out.hello(s.Address, s.Engine)
	}
	server, err := dev.Start(cfg, opts)
	if err != nil {
		return err
	}
	if cfg.Open {
		go openBrowser(out, server.Address())
	}
	handleKeys(out, keys, signals, keyHelp, map[byte]func(){
		'r': server.Reload,
		'o': func() { go openBrowser(out, server.Address()) },
	})

	ctx, force := context.WithCancel(context.Background())
	defer force()
	go forceOnSecondSignal(ctx, force, out, signals, terminal.IsKeyboard(cmd.InOrStdin()))
	server.Shutdown(ctx)
	return nil
}

// forceOnSecondSignal calls force when the user asks again to stop. If the stop takes long, it tells them that they can.
func forceOnSecondSignal(ctx context.Context, force func(), out output, signals <-chan os.Signal, typed bool) {
	asked, hint := time.Now(), time.After(hintAfter)
	for {
		select {
		case <-signals:
			// Under `go tool` or npm, one Ctrl-C arrives twice: from the terminal, and from the parent
			// process.
			if !typed || time.Since(asked) >= hintAfter {
				force()
			}
		case <-hint:
			out.Say("waiting for the app to finish its work and stop; press Ctrl-C again to force")
		case <-ctx.Done():
			return
		}
	}
}

// openBrowser opens the address in the user's browser. It may block until the browser exits.
func openBrowser(out output, address string) {
	if err := browser.OpenURL(address); err != nil {
		out.Say("cannot open a browser: " + err.Error())
	}
}

func init() { browser.Stdout = os.Stderr } // standard output may be for JSON
