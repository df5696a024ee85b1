// Package cli is the command line: its commands, flags and exit statuses.
package cli

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/project/config"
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
	root.SetHelpCommand(helpCommand())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return config.AsUsageError(explainFlag(cmd, args, err)) })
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
		Use: "version", Short: "Print the version", Args: noArgs,
		Run: func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "watchd", cmd.Root().Version) },
	}
}

func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use: "help [COMMAND]", Short: "Print the help for a command",
		ValidArgsFunction: func(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
			return commandNames(cmd.Root()), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			topic, rest, _ := cmd.Root().Find(args) // the root takes any arguments
			if len(rest) > 0 {
				return config.AsUsageError(fmt.Errorf("there is no command %q. %s", rest[0], suggestCommand(cmd.Root(), rest[0])))
			}
			topic.InitDefaultHelpFlag()
			return topic.Help()
		},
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
			return config.AsUsageError(errors.New("name one shell: bash, zsh, fish or powershell"))
		},
	}
}
