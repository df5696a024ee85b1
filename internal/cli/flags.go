package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A flagGroup declares related flags, each bound to its setting.
type flagGroup func(*pflag.FlagSet, *config.Config)

func projectFlags(f *pflag.FlagSet, c *config.Config) {
	f.StringVar(&c.Engine, "engine", c.Engine, "`name` of the engine: script, node, go, command or static (default detected)")
	f.Var(&entryFlag{value: &c.Entry}, "entry", "entry `file`, or Go package (default detected)")
	f.StringVar(&c.Build, "build", c.Build, "shell `command` that builds the app")
	f.StringVar(&c.Run, "run", c.Run, "shell `command` to run; selects the command engine")
	f.BoolVar(&c.Debug, "debug", c.Debug, "build Go for a debugger, or open the inspector of Node.js")
	f.BoolVar(&c.DirectBuild, "direct-build", c.DirectBuild, "call Go's compiler and linker directly where that is safe; =false always runs go build")
	f.BoolVar(&c.PatchLink, "patch-link", c.PatchLink, "patch Go executables where that is safe; =false always runs the linker")
	f.BoolVar(&c.Optimize, "optimize", c.Optimize, "compile the project's own Go packages with inlining and optimisation")
	f.StringArrayVar(&c.EnvFile, "env-file", c.EnvFile, "`file` to read in place of the usual .env files; repeatable, and later ones win")
	f.BoolVar(&c.NoEnvFile, "no-env-file", c.NoEnvFile, "read no .env file")
	f.StringArrayVar(&c.With, "with", c.With, "shell `command` that is kept running beside the app; repeatable")
	f.BoolVar(&c.Auto, "auto", c.Auto, "recognise the project's generators, tools and Procfile.dev; =false turns that off")
	goFlags(f, c)
	watchFlags(f, c)
}

func goFlags(f *pflag.FlagSet, c *config.Config) {
	f.StringVar(&c.Tags, "tags", c.Tags, "Go build tags, as a comma-separated `list`")
	f.StringArrayVar(&c.BuildFlag, "build-flag", c.BuildFlag, "further `flag` for the go command, as in --build-flag=-race; repeatable")
}

func watchFlags(f *pflag.FlagSet, c *config.Config) {
	f.StringArrayVar(&c.Watch, "watch", c.Watch, "further `path` to watch; repeatable")
	f.StringArrayVar(&c.Ignore, "ignore", c.Ignore, "`pattern` to skip, as in .gitignore; repeatable")
	f.BoolVar(&c.Poll, "poll", c.Poll, "poll in place of file events")
	f.BoolVarP(&c.Quiet, "quiet", "q", c.Quiet, "print only errors")
	f.BoolVarP(&c.Verbose, "verbose", "v", c.Verbose, "print every event")
}

func serverFlags(f *pflag.FlagSet, c *config.Config) {
	f.VarP((*port)(&c.Port), "port", "p", "port to listen on; 0 takes any (default 5180, or the next free one)")
	f.StringVar(&c.Host, "host", c.Host, "`address` to listen on (default loopback)")
	f.StringArrayVar(&c.AllowHost, "allow-host", c.AllowHost, "further Host `name` to accept; repeatable")
	f.BoolVar(&c.HTTPS, "https", c.HTTPS, "serve TLS too, on the same port")
	f.Var((*pathFlag)(&c.Cert), "cert", "certificate `file` for TLS, in place of watchd's own; selects --https")
	f.Var((*pathFlag)(&c.Key), "key", "private key `file` of that certificate")
	f.IntVar(&c.AppPort, "app-port", c.AppPort, "the app's own fixed `port`; selects stop-then-start")
	f.BoolVar(&c.StopFirst, "stop-first", c.StopFirst, "stop the old generation before the new one starts")
	f.StringVar(&c.Health, "health", c.Health, "`path` that must answer before traffic switches")
	f.StringVar(&c.Signal, "signal", c.Signal, "`name` of the signal that asks a process to stop (default TERM)")
	f.Var(&c.Drain, "drain", "how long an old generation may take before it is forced")
	f.Var(&c.Stuck, "stuck", "how long a script may run without yielding; 0 is no limit")
	jsonFlag(f, c)
}

func jsonFlag(f *pflag.FlagSet, c *config.Config) {
	f.BoolVar(&c.JSON, "json", c.JSON, "write events to standard output as JSON lines")
}

func interactiveFlags(f *pflag.FlagSet, c *config.Config) {
	f.BoolVar(&c.Open, "open", c.Open, "open the browser")
	f.BoolVar(&c.Badge, "badge", c.Badge, "show the status badge in pages; --badge=false hides it")
	f.BoolVar(&c.Stdin, "stdin", c.Stdin, "give standard input to the app, in place of reading keys")
}

// A pathFlag is a file's name. It is taken from the working directory if it is there, and else from the project.
type pathFlag string

func (*pathFlag) Type() string     { return "file" }
func (p *pathFlag) String() string { return string(*p) }

func (p *pathFlag) Set(name string) error {
	if abs, err := filepath.Abs(name); err == nil && paths.IsFile(abs) {
		name = abs
	}
	*p = pathFlag(name)
	return nil
}

// port is the value of --port. It prints config.NoPort as "", so that the help shows no default.
type port int

func (p *port) Type() string { return "number" }

func (p *port) String() string {
	if *p == config.NoPort {
		return ""
	}
	return strconv.Itoa(int(*p))
}

func (p *port) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return errors.New("must be a number between 0 and 65535")
	}
	*p = port(n)
	return nil
}

// entryFlag is a string flag that remembers the values that a later one has replaced.
type entryFlag struct {
	value    *string
	replaced []string
}

func (*entryFlag) Type() string { return "string" }

func (e *entryFlag) String() string { return *e.value }

func (e *entryFlag) Set(text string) error {
	if *e.value != "" && *e.value != text {
		e.replaced = append(e.replaced, *e.value)
	}
	*e.value = text
	return nil
}

// A loader reads the settings as they are now.
type loader func() (*config.Config, error)

// A projectCommand is a command that works on a project, and so needs its settings.
type projectCommand struct {
	*cobra.Command
	flags []flagGroup
	args  trailingArgs
	run   func(*cobra.Command, *config.Config, loader) error
}

// trailingArgs says what receives the arguments after "--".
type trailingArgs int

const (
	noTrailingArgs trailingArgs = iota
	argsForApp
	argsForTests // run and args in the settings file are then ignored, since they are the app's
)

// build declares the flags, and has the command run with the project's settings.
func (p projectCommand) build() *cobra.Command {
	cmd := p.Command
	declare := func(f *pflag.FlagSet, c *config.Config) {
		for _, g := range p.flags {
			g(f, c)
		}
	}
	declare(cmd.Flags(), config.Default())
	file := cmd.Flags().String("config", "", "configuration `file` (default watchd.toml, else .air.toml)")
	cmd.Flags().SortFlags = false
	cmd.Args = cobra.ArbitraryArgs
	cmd.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	_ = cmd.RegisterFlagCompletionFunc("engine", cobra.FixedCompletions(config.Engines(), cobra.ShellCompDirectiveNoFileComp))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		dir, rest, err := splitArgs(cmd, args)
		if err != nil {
			return config.AsUsageError(err)
		}
		if len(rest) > 0 && p.args == noTrailingArgs {
			return config.AsUsageError(fmt.Errorf("%s takes no arguments after --", cmd.CommandPath()))
		}
		load := func() (*config.Config, error) {
			return config.Load(dir, *file, func(c *config.Config) error {
				bound := pflag.NewFlagSet("", pflag.ContinueOnError)
				declare(bound, c)
				if p.args == argsForTests {
					c.Args = nil
				}
				c.Args = append(c.Args, rest...)
				if entry := cmd.Flag("entry"); entry != nil && len(entry.Value.(*entryFlag).replaced) > 0 {
					c.Notices = append(c.Notices, fmt.Sprintf("--entry is given more than once: %s runs, and %s does not. To run several, add each further one to watchd.toml as a [[service]]",
						entry.Value, strings.Join(entry.Value.(*entryFlag).replaced, ", ")))
				}
				return copyChanged(cmd.Flags(), bound)
			})
		}
		cfg, err := load()
		if err != nil {
			return config.AsUsageError(err)
		}
		if p.args == argsForTests && !cmd.Flags().Changed("run") {
			cfg.Run = ""
		}
		return p.run(cmd, cfg, load)
	}
	return cmd
}

// copyChanged copies the flags that the user has given from one flag set to another.
func copyChanged(from, to *pflag.FlagSet) (err error) {
	from.Visit(func(f *pflag.Flag) {
		if target := to.Lookup(f.Name); target == nil {
			return
		} else if list, ok := f.Value.(pflag.SliceValue); ok {
			err = errors.Join(err, target.Value.(pflag.SliceValue).Replace(list.GetSlice()))
		} else {
			err = errors.Join(err, target.Value.Set(f.Value.String()))
		}
	})
	return err
}
