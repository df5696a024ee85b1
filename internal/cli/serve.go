package cli

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/dev"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/detect"
	"github.com/watchd-dev/watchd/internal/terminal"
	"github.com/watchd-dev/watchd/web"
)

const keyHelp = "keys: r reload, o open the browser, c clear, q quit, h help"

func serveCommand() *cobra.Command {
	return withSettings(&cobra.Command{
		Use:   "watchd [flags] [DIR] [-- APP ARGS]",
		Short: "Serve a project, and reload it on each save without losing a request",
		Example: `  watchd                                    serve this directory
  watchd --entry ./cmd/api -- -log debug    one of several Go programs, with arguments
  watchd --run 'python3 -m http.server $PORT'
  watchd smoke --path /health               in CI: do reloads work, and does old code go?`,
	}, serve, serverFlags, interactiveFlags, projectFlags)
}

// An output is where a command's own lines, its events and the app's streams go.
type output struct {
	*terminal.Log
	stdout, stderr io.Writer
	events         *json.Encoder // nil without --json
}

func newOutput(cmd *cobra.Command, cfg *config.Config) output {
	var o output
	out := cmd.OutOrStdout()
	if cfg.JSON {
		o.events, out = json.NewEncoder(out), cmd.ErrOrStderr()
	}
	level := terminal.Normal
	if cfg.Verbose {
		level = terminal.Verbose
	} else if cfg.Quiet {
		level = terminal.Quiet
	}
	screen := terminal.NewScreen(out)
	o.Log, o.stdout, o.stderr = terminal.NewLog(screen, level), screen.Through(out), screen.Through(cmd.ErrOrStderr())
	return o
}

func (o output) encode(e web.Event) {
	if o.events != nil {
		_ = o.events.Encode(e) // a reader that has gone is no reason to stop serving
	}
}

// stopSignals delivers the signals that ask watchd to end, until stop is called.
func stopSignals() (signals <-chan os.Signal, stop func()) {
	c := make(chan os.Signal, 2)
	signal.Notify(c, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	return c, func() { signal.Stop(c) }
}

func serve(cmd *cobra.Command, cfg *config.Config, load loader) error {
	signals, stop := stopSignals()
	defer stop()
	out := newOutput(cmd, cfg)
	defer out.Close()
	opts := dev.Options{
		Configure: load, Pick: detect.Pick, Stdout: out.stdout, Stderr: out.stderr,
		OnEvent: func(e web.Event) { out.encode(e); out.Event(e) },
	}
	var keys <-chan byte
	if cfg.Stdin {
		opts.Stdin = cmd.InOrStdin()
	} else {
		var restore func()
		keys, restore = terminal.Keys(cmd.InOrStdin())
		defer restore()
	}
	opts.OnStart = func(address string, choice engine.Choice) {
		out.Banner(address, choice.Name(), choice.Why, keys != nil)
		out.encode(web.Event{Type: web.EventHello, Message: address, Status: &web.Status{Engine: choice.Name(), Errors: []web.Error{}, Contexts: []web.Context{}}})
	}
	server, err := dev.Start(cfg, opts)
	if err != nil {
		return err
	}
	if cfg.Open {
		go openBrowser(out, server.Address())
	}
	obeyKeys(out, server, keys, signals)

	ctx, force := context.WithCancel(context.Background())
	defer force()
	go func() {
		select {
		case <-signals:
			force()
		case <-time.After(300 * time.Millisecond):
			out.Say("finishing the requests in flight; press Ctrl-C again to force")
			select {
			case <-signals:
				force()
			case <-ctx.Done():
			}
		case <-ctx.Done():
		}
	}()
	server.Shutdown(ctx)
	return nil
}

// obeyKeys returns when watchd is to end.
func obeyKeys(out output, server *dev.Server, keys <-chan byte, signals <-chan os.Signal) {
	const ctrlR = 0x12
	for {
		select {
		case <-signals:
			return
		case key := <-keys:
			switch key {
			case 'q':
				return
			case 'r', ctrlR:
				server.Reload()
			case 'o':
				go openBrowser(out, server.Address())
			case 'c':
				out.Clear()
			case 'h', '?':
				out.Say(keyHelp)
			}
		}
	}
}

// openBrowser may last as long as the browser does.
func openBrowser(out output, address string) {
	if err := browser.OpenURL(address); err != nil {
		out.Say("cannot open a browser: " + err.Error())
	}
}

func init() { browser.Stdout = os.Stderr } // standard output may be for JSON
