package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

const (
	// slowStepAfter is how long a step may run before the user is told of it.
	slowStepAfter = 3 * time.Second
	// maxSingleFiles is how many changed files a generator is given one by one. For more, one run over all is faster.
	maxSingleFiles = 4
)

// A step is one of the settings' steps, with the work that it has to do.
type step struct {
	config.Step
	due bool
	// changed lists the inputs that have made it due. It is nil if the step is due as a whole.
	changed []string
	// tool is the executable behind "go tool NAME", once that is known.
	tool string
}

func newSteps(cfg *config.Config, steps []config.Step) (all []*step) {
	for _, s := range steps {
		s.Dir = cmp.Or(s.Dir, cfg.Dir)
		all = append(all, &step{Step: s})
	}
	return all
}

func (s *step) watches(path string) bool {
	name, err := filepath.Rel(s.Dir, path)
	return err == nil && s.Watches(filepath.ToSlash(name))
}

// noteChange makes the step due for one of its inputs.
func (s *step) noteChange(path string) {
	if (!s.due || s.changed != nil) && !slices.Contains(s.changed, path) {
		s.changed = append(s.changed, path)
	}
	s.due = true
}

// inputs returns the directories that have to be watched for the step, even if they are ignored.
func (s *step) inputs() (in report.Inputs) {
	for _, pattern := range s.Watch {
		if base, _ := doublestar.SplitPattern(pattern); !strings.ContainsAny(pattern, "*?[{") {
			in.Trees = append(in.Trees, filepath.Join(s.Dir, pattern))
		} else if base != "." {
			in.Trees = append(in.Trees, filepath.Join(s.Dir, base))
		}
	}
	return in
}

// lines returns the commands that bring the step's outputs up to date.
func (s *step) lines(command string) []string {
	removed := func(path string) bool { return !paths.IsFile(path) }
	if s.FileFlag == "" || s.changed == nil || len(s.changed) > maxSingleFiles || slices.ContainsFunc(s.changed, removed) {
		return []string{command}
	}
	var lines []string
	for _, path := range s.changed {
		name, _ := filepath.Rel(s.Dir, path) // it has been made relative before, to match it
		lines = append(lines, command+" "+shellwords.Join([]string{s.FileFlag, name}))
	}
	return lines
}

// command returns the step's line. For a generator that works file by file, "go tool" takes longer to
// find the executable than that takes to run. So the executable is asked for once, and then run directly.
func (s *step) command(ctx context.Context, runner shell.Runner) string {
	rest, isTool := strings.CutPrefix(s.Run, "go tool ")
	name, args, _ := strings.Cut(rest, " ")
	if !isTool || s.FileFlag == "" {
		return s.Run
	}
	for range 2 { // the first time that the tool is built, the path is that of a temporary file
		if !paths.IsFile(s.tool) {
			var out bytes.Buffer
			runner.Stdout, runner.Stderr = &out, io.Discard
			_ = runner.Run(ctx, "go tool -n "+name) // if it fails, so does the step, with the reason
			s.tool = strings.TrimSpace(out.String())
		}
	}
	if !paths.IsFile(s.tool) {
		return s.Run
	}
	return shellwords.Join([]string{s.tool}) + " " + args
}

// IsStepInput reports whether a change to the file would make a step due. Any goroutine may call it.
func (p *Pipeline) IsStepInput(path string) bool {
	return slices.ContainsFunc(p.steps, func(s *step) bool { return s.watches(path) })
}

func isDue(s *step) bool { return s.due }

// StepDue reports whether [Pipeline.RunStep] has anything to run.
func (p *Pipeline) StepDue() bool { return slices.ContainsFunc(p.steps, isDue) }

// StepsRepeat reports whether the last step that ran, or one before it, is due again.
func (p *Pipeline) StepsRepeat() bool { return slices.ContainsFunc(p.steps[:p.lastStep+1], isDue) }

// RunStep runs the first step that is due. If it fails, it stays due.
func (p *Pipeline) RunStep(ctx context.Context) error {
	p.lastStep = slices.IndexFunc(p.steps, isDue)
	s := p.steps[p.lastStep]
	if s.Missing != "" {
		return errors.New(s.Missing)
	}
	if s.InBuild {
		if err := os.MkdirAll(p.Config.Path(p.Config.BuildDir), 0o755); err != nil {
			return err
		}
	}
	slow := time.AfterFunc(slowStepAfter, func() {
		advice := ""
		if s.Match == nil && s.FileFlag == "" {
			advice = ". If it is meant to keep running, make it a [[service]]"
		}
		p.Waiting(fmt.Sprintf("waiting for the step `%s` to end%s", s.Run, advice))
	})
	defer slow.Stop()

	runner := p.Shell
	runner.Dir = s.Dir
	if s.Quiet {
		runner.Stdout, runner.Stderr = io.Discard, io.Discard // a failure's error has its output
	}
	if !s.KeepsHelpers {
		runner.Helpers = nil
		runner.OnLeftover = func() {
			p.Notice("the step `%s` left a process running, which has been stopped. To keep one running, make it a [[service]]", s.Run)
		}
	}
	for _, line := range s.lines(s.command(ctx, runner)) {
		err := runner.Run(ctx, line)
		if err != nil && s.MayFail && ctx.Err() == nil {
			p.Notice("`%s` has failed, and the build goes on", s.Run)
		} else if err != nil {
			return report.Rebase(err, s.Dir, p.Config.Dir)
		}
	}
	s.due, s.changed = false, nil
	return nil
}
