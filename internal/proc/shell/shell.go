// Package shell runs the commands that a user has written, such as steps and builds.
package shell

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

// A Runner says where commands run, with which environment, and where their output goes.
type Runner struct {
	Dir string
	// Env returns the environment as it is now. It is called for each command.
	Env            func() (map[string]string, error)
	Stdout, Stderr io.Writer
}

// Run runs a line through the system's shell, and waits for it. If the command fails, the
// error is a report.Diagnostics with the places that its output names.
func (r Runner) Run(ctx context.Context, line string) error {
	env, err := r.Env()
	if err != nil {
		return err
	}
	var output tooloutput.Capture
	cmd := proctree.Shell(line)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = r.Dir, Environ(env), output.Tee(r.Stdout), output.Tee(r.Stderr)
	err = proctree.Run(ctx, cmd)
	if err == nil || ctx.Err() != nil {
		return err
	}
	return tooloutput.Build(r.Dir, output.String(), fmt.Sprintf("`%s` failed: %v", line, err))
}

// Environ turns an environment into the sorted KEY=value entries that a process takes.
func Environ(env map[string]string) (entries []string) {
	for _, key := range slices.Sorted(maps.Keys(env)) {
		entries = append(entries, key+"="+env[key])
	}
	return entries
}
