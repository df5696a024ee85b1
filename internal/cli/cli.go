// Package cli is the command line: its commands, flags and exit statuses.
package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/problem"
	"github.com/watchd-dev/watchd/internal/suggest"
	"github.com/watchd-dev/watchd/internal/terminal"
)

// errReported is a failure that has been shown already.
var errReported = errors.New("failed")

// Main runs a command line and returns its exit status. An empty version is taken from the build.
func Main(version string, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := serveCommand()
	root.Version = describeVersion(version)
	root.SetVersionTemplate("watchd {{.Version}}\n")
	root.AddCommand(smokeCommand(), testCommand(), buildCommand(), listCommand(), initCommand(), versionCommand(), completionCommand())
	root.CompletionOptions.DisableDefaultCmd = true
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(explainFlag)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	err := root.Execute()
	if err == nil {
		return 0
	}
	if style := terminal.StyleFor(stderr); !errors.Is(err, errReported) {
		for _, e := range problem.Describe("", err) {
			fmt.Fprint(stderr, style.Bad("watchd: ")+style.Error(e))
		}
	}
	if _, wrong := errors.AsType[config.UsageError](err); wrong {
		return 2
	}
	return 1
}

func describeVersion(version string) string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = info.Main.Version
	}
	return fmt.Sprintf("%s (%s, %s/%s)", strings.Trim(version, "()"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: usage(cobra.NoArgs),
		Run: func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "watchd", cmd.Root().Version) },
	}
}

func completionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "completion SHELL", Short: "Print the completion script for bash, zsh, fish or powershell",
		Example:   "  source <(watchd completion bash)\n  watchd completion fish > ~/.config/fish/completions/watchd.fish",
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root, out := cmd.Root(), cmd.OutOrStdout(); strings.Join(args, " ") {
			case "bash":
				return root.GenBashCompletionV2(out, true)
			case "zsh":
				return root.GenZshCompletion(out)
			case "fish":
				return root.GenFishCompletion(out, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(out)
			}
			return config.Wrong(errors.New("name one shell: bash, zsh, fish or powershell"))
		},
	}
}

func usage(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error { return config.Wrong(check(cmd, args)) }
}

// splitArgs returns DIR, and what follows "--".
func splitArgs(cmd *cobra.Command, args []string) (dir string, rest []string, err error) {
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		args, rest = args[:dash], args[dash:]
	}
	if len(args) == 0 {
		return ".", rest, nil
	}
	if _, err := os.Stat(args[0]); err != nil && !cmd.HasParent() && !strings.ContainsAny(args[0], `./\`) {
		var names []string
		for _, sub := range cmd.Commands() {
			names = append(names, sub.Name())
		}
		if name, likely := suggest.Nearest(args[0], names); likely {
			return "", nil, fmt.Errorf("%q is neither a command nor a directory. Did you mean %q?", args[0], name)
		}
	}
	if len(args) > 1 {
		return "", nil, fmt.Errorf("expected one directory, and got %q too; arguments for the app go after --", args[1])
	}
	return args[0], rest, nil
}

func explainFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return config.Wrong(err)
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	typed := unknown.GetSpecifiedShortnames() // "-port"
	if typed == "" {
		typed = unknown.GetSpecifiedName()
	}
	if name, likely := suggest.Nearest(typed, names); likely {
		return config.Wrong(fmt.Errorf("%w. Did you mean --%s?", err, name))
	}
	return config.Wrong(fmt.Errorf("%w. See %s --help", err, cmd.CommandPath()))
}
