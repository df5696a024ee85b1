package cli

import (
	"encoding/json"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
)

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

func (o output) encode(event any) {
	if o.events != nil {
		_ = o.events.Encode(event) // if the output is broken, there is nowhere to report that
	}
}

// hello writes the first JSON line, from which a script learns the address.
func (o output) hello(address, engine string) {
	o.encode(report.Event{
		Type: report.EventHello, Time: time.Now(), Message: address,
		Status: &report.Status{Engine: engine, Building: true, Errors: []report.Error{}, Contexts: []report.Context{}},
	})
}
