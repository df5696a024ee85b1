package config

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// A Step is a generator that runs before the compile.
type Step struct {
	Run   string   `toml:"run"`
	Watch []string `toml:"watch"`

	// The remaining fields have no key in watchd.toml.

	// Dir, if set, is the absolute directory in which the step runs, and from which its inputs are named.
	Dir string `toml:"-"`
	// Match, if set, replaces Watch.
	Match func(name string) bool `toml:"-"`
	// Instead says that a change runs the step in place of a reload. Such a step does not run at the start.
	Instead bool `toml:"-"`
	// UpToDate says that the step need not run at the start.
	UpToDate bool `toml:"-"`
	// MayFail says that the build goes on if the step fails.
	MayFail bool `toml:"-"`
	// KeepsHelpers lets what the step starts in the background live until watchd ends.
	KeepsHelpers bool `toml:"-"`
	// InBuild says that the step is a part of air's build command. As under air, BuildDir is made
	// before it runs, and the app is started again after it, since the app may read whatever it has written.
	InBuild bool `toml:"-"`
	// Words has the program and the arguments of such a step, if it is one fixed command with no variables of its own.
	Words []string `toml:"-"`
	// FileFlag, if set, is the flag with which the command works on one input alone.
	FileFlag string `toml:"-"`
	// Quiet hides the output of a run that succeeds.
	Quiet bool `toml:"-"`
	// Missing, if set, is the error to show in place of running the step, since its tool is not installed.
	Missing string `toml:"-"`
}

// Watches reports whether a file, by its slash-separated path from the step's directory, is
// an input. A pattern that names a directory covers what is in it.
func (s Step) Watches(name string) bool {
	if s.Match != nil {
		return s.Match(name)
	}
	return slices.ContainsFunc(s.Watch, func(pattern string) bool {
		pattern = strings.TrimSuffix(strings.TrimPrefix(pattern, "./"), "/")
		return doublestar.MatchUnvalidated(pattern, name) || doublestar.MatchUnvalidated(pattern+"/**", name)
	})
}
