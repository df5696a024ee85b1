package config

import (
	"fmt"
	"maps"
	"regexp"
	"runtime"
	"slices"

	"github.com/watchd-dev/watchd/internal/project/buildcmd"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A goBuild is a pair of air's commands that ends by building a Go program, and starts it.
// The go engine can stand in for those, and does less for most saves.
type goBuild struct {
	buildcmd.Build
	command string // the build command as it is written
	args    []string
	env     map[string]string
	// obstacle, if set, says why the go engine cannot stand in after all.
	obstacle error
	// asWritten has the settings with the commands themselves, if those do more than the go engine's keys can say.
	asWritten *Config
}

var assignment = regexp.MustCompile(`(?s)^([A-Za-z_]\w*)=(.*)$`)

// readGoBuild looks at the build and run commands. It returns nil if nothing shows that they build a Go program.
func (c *Config) readGoBuild() *goBuild {
	build, err := buildcmd.Project{Dir: c.Dir, HasEnvFiles: len(c.ProjectEnvFiles) > 0}.Read(c.Build)
	if !build.MentionsGo {
		return nil
	}
	c.BuildFiles = build.Files
	b := &goBuild{Build: build, command: c.Build, env: map[string]string{}, obstacle: err}
	if err != nil {
		return b
	}
	words, plain := shellwords.Split(c.Run)
	if runtime.GOOS != "windows" {
		if len(words) > 0 && words[0] == "env" {
			words = words[1:]
		}
		for ; len(words) > 0 && assignment.MatchString(words[0]); words = words[1:] {
			m := assignment.FindStringSubmatch(words[0])
			b.env[m[1]] = m[2]
		}
	}
	switch {
	case !plain:
		b.obstacle = fmt.Errorf("only a shell can work out `%s`, which starts the app", c.Run)
	case paths.IsDir(c.Path(build.Output)):
		b.obstacle = fmt.Errorf("the output of `go build`, %s, is a directory", build.Output)
	case len(words) == 0 || paths.Executable(c.Path(words[0])) != paths.Executable(c.Path(build.Output)):
		b.obstacle = fmt.Errorf("`go build` writes %s, and what is started is `%s`", build.Output, c.Run)
	default:
		b.args = words[1:]
	}
	return b
}

// fitsGoEngine reports whether the go engine can stand in for the commands. b may be nil.
func (b *goBuild) fitsGoEngine() bool { return b != nil && b.obstacle == nil }

// useGoBuild takes over what the go engine needs beyond the package.
func (c *Config) useGoBuild() {
	b := c.goBuild
	c.Executable, c.GoEnv, c.ReplacedBuild = paths.Executable(c.Path(b.Output)), b.Env, b.command
	c.BuildFlag, c.Args = slices.Concat(b.Flags, c.BuildFlag), slices.Concat(b.args, c.Args)
	if len(b.env) > 0 {
		maps.Copy(c.EnsureEnv(), b.env)
		c.EnvOnlyForApp = true
	}
	for _, command := range b.Before {
		step := Step{Run: command.Line(), Match: c.Reloads, MayFail: command.MayFail, InBuild: true}
		if len(command.Env()) == 0 {
			step.Words = command.Words
		}
		c.Steps = append(c.Steps, step)
	}
}

func (c *Config) rememberCommands(commands appChoice) {
	if b := c.goBuild; len(b.Before)+len(b.Env)+len(b.env) > 0 {
		b.asWritten = new(*c)
		b.asWritten.setChoice(commands)
	}
}

// ForSaving returns the settings in a form that watchd.toml can hold. That has air's commands as they are written, where
// the go engine would lose a part of them.
func (c *Config) ForSaving() *Config {
	if c.goBuild != nil && c.goBuild.asWritten != nil {
		return c.goBuild.asWritten
	}
	return c
}

// explainGoBuild tells the user why a command that builds a Go program runs as it is written.
func (c *Config) explainGoBuild() {
	c.Notices = append(c.Notices, fmt.Sprintf("%s: the fast Go path is off, and the build command runs as it is written: %v", c.Name(c.File), c.goBuild.obstacle))
}
