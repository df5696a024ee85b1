package launch

import (
	"cmp"
	"io"
	"os"
	"os/exec"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
)

// A keyboard is a standard input that is a terminal, and that can be passed from one generation to the next.
type keyboard interface{ SendTo(io.Writer) }

// terminalOf returns the terminal behind one of the app's streams, or nil.
func terminalOf(w io.Writer) *os.File {
	if out, ok := w.(interface{ Terminal() *os.File }); ok {
		return out.Terminal()
	}
	return nil
}

// IsTerminal reports whether one of the app's streams leads to a terminal.
func IsTerminal(w io.Writer) bool { return terminalOf(w) != nil }

// connect gives the command its streams. Each is a terminal if watchd's own is one, and the output is captured.
func (in *Instance) connect(cmd *exec.Cmd) {
	stdout, stderr := in.setup.Shell.Stdout, in.setup.Shell.Stderr
	cmd.Stdin, cmd.Stdout, cmd.Stderr = cmp.Or(cmd.Stdin, in.setup.Stdin), in.output.Tee(stdout), in.output.Tee(stderr)
	outTerminal, errTerminal := terminalOf(stdout), terminalOf(stderr)
	if errTerminal != nil && proctree.HasTerminals {
		_, interactive := in.setup.Stdin.(keyboard)
		in.terminal = &proctree.Terminal{Writer: cmd.Stderr, Like: errTerminal, Interactive: interactive}
		cmd.Stderr = in.terminal
	}
	switch {
	case outTerminal != nil && in.terminal != nil:
		cmd.Stdout = in.terminal // one terminal for both keeps their lines in order
	case outTerminal != nil && proctree.HasTerminals:
		cmd.Stdout = &proctree.Terminal{Writer: cmd.Stdout, Like: outTerminal}
	case outTerminal != nil:
		cmd.Stdout = outTerminal
	}
}

// TakeKeyboard has what the user types go to this instance, if the app is to have it.
func (in *Instance) TakeKeyboard() {
	if keys, ok := in.setup.Stdin.(keyboard); ok && in.terminal != nil {
		keys.SendTo(in.terminal.Keyboard())
	}
}
