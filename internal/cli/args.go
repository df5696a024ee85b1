package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/text/suggest"
)

func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return config.AsUsageError(fmt.Errorf("%s takes no arguments", cmd.CommandPath()))
	}
	return nil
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
		return "", nil, fmt.Errorf("%q is neither a command nor a directory. %s", args[0], suggestCommand(cmd, args[0]))
	}
	if len(args) > 1 {
		return "", nil, fmt.Errorf("expected one directory, and got %q too; arguments for the app go after --", args[1])
	}
	return args[0], rest, nil
}

func commandNames(root *cobra.Command) (names []string) {
	for _, sub := range root.Commands() {
		if !sub.Hidden {
			names = append(names, sub.Name())
		}
	}
	return names
}

// suggestCommand returns a sentence of advice for a word that is not the name of a command.
func suggestCommand(root *cobra.Command, typed string) string {
	switch typed {
	case "serve", "run", "dev", "start", "watch":
		return "To serve this directory, run watchd by itself"
	}
	if name, likely := suggest.Nearest(typed, commandNames(root)); likely {
		return fmt.Sprintf("Did you mean %q?", name)
	}
	return "See watchd --help"
}

// explainFlag adds advice to an error from parsing args.
func explainFlag(cmd *cobra.Command, args []string, err error) error {
	for _, arg := range args { // "-port", as Go programs take it, reads as -p with the value "ort"
		if arg == "--" {
			break
		}
		if name, _, _ := strings.Cut(arg, "="); len(name) > 2 && name[0] == '-' && cmd.Flags().Lookup(name[1:]) != nil {
			return fmt.Errorf("unknown flag: %s. Did you mean -%s?", name, name)
		}
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	typed := unknown.GetSpecifiedShortnames()
	if typed == "" {
		typed = unknown.GetSpecifiedName()
	}
	if name, likely := suggest.Nearest(typed, names); likely {
		return fmt.Errorf("%w. Did you mean --%s?", err, name)
	}
	return fmt.Errorf("%w. See %s --help", err, cmd.CommandPath())
}
