package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/watchd-dev/watchd/internal/dotenv"
	"github.com/watchd-dev/watchd/internal/problem"
	"github.com/watchd-dev/watchd/internal/proctree"
	"github.com/watchd-dev/watchd/internal/tooloutput"
)

// Env reads the environment of the app and of its tools, as it is now.
func (s Setup) Env() (map[string]string, error) {
	env, err := dotenv.Load(s.Config.Dir, s.Config.EnvFiles)
	if err == nil {
		env["WATCHD"] = "1"
	}
	return env, err
}

// Environ is an environment as a process takes it.
func Environ(env map[string]string) (entries []string) {
	for _, key := range slices.Sorted(maps.Keys(env)) {
		entries = append(entries, key+"="+env[key])
	}
	return entries
}

// Shell runs one of the user's commands to its end in the project, showing its
// output. A failure has the places that the output names.
func (s Setup) Shell(ctx context.Context, line string) error {
	env, err := s.Env()
	if err != nil {
		return err
	}
	var output tooloutput.Capture
	cmd := proctree.Shell(line)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = s.Config.Dir, Environ(env), output.Tee(s.Stdout), output.Tee(s.Stderr)
	if err = proctree.Run(ctx, cmd); err == nil || ctx.Err() != nil {
		return err
	}
	return problem.Of(tooloutput.Build(s.Config.Dir, output.String(), fmt.Sprintf("`%s` failed: %v", line, err))...)
}
