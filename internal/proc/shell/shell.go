// Package shell runs the commands that a user has written, such as steps and builds.
package shell

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

// A Runner says where commands run, with which environment, and where their output goes.
type Runner struct {
	Dir string
	// Env returns the environment as it is now. It is called for each command.
	Env            func() (map[string]string, error)
	Stdout, Stderr io.Writer
	// Helpers, if set, takes over what a command leaves running. Otherwise that is killed, and OnLeftover is called if it is set.
	Helpers    *Helpers
	OnLeftover func()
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
	tree, err := proctree.Start(cmd)
	if err == nil {
		err = tree.WaitFirst(ctx)
		r.finish(ctx, tree)
	}
	if err == nil || ctx.Err() != nil {
		return err
	}
	return tooloutput.Build(r.Dir, output.String(), fmt.Sprintf("`%s` failed: %v", line, err))
}

// finish deals with the processes that are left when a command's first one has ended.
func (r Runner) finish(ctx context.Context, tree *proctree.Tree) {
	left := ctx.Err() == nil && (r.Helpers != nil || r.OnLeftover != nil) && tree.IsAlive()
	if left && r.Helpers != nil {
		r.Helpers.add(tree)
		return
	}
	// A tool's own helper, such as esbuild's, ends a moment after it.
	if left && !tree.EndsWithin(200*time.Millisecond) {
		r.OnLeftover()
	}
	tree.Kill()
}

// Environ turns an environment into the sorted KEY=value entries that a process takes.
func Environ(env map[string]string) (entries []string) {
	for _, key := range slices.Sorted(maps.Keys(env)) {
		entries = append(entries, key+"="+env[key])
	}
	return entries
}
