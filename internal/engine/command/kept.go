package command

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"sync/atomic"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/report"
)

// Kept is the [engine.Engine] for a command that follows saves by itself, or needs none, such as Vite or
// a database. No file restarts it, and two of it never run at once.
type Kept struct {
	setup    engine.Setup
	launcher *launch.Launcher
	ports    *portMask
	colour   bool // watchd writes to a terminal, though the command does not
}

// NewKept returns the engine for the command in the settings.
func NewKept(setup engine.Setup) *Kept {
	k := &Kept{ports: &portMask{}}
	// The command gets pipes, since a tool that has a terminal clears the screen.
	k.colour = launch.IsTerminal(setup.Shell.Stdout) && os.Getenv("NO_COLOR") == ""
	setup.Shell.Stdout, setup.Shell.Stderr = maskedWriter{setup.Shell.Stdout, k.ports}, maskedWriter{setup.Shell.Stderr, k.ports}
	k.setup, k.launcher = setup, launch.New(setup)
	return k
}

// Name is "command".
func (*Kept) Name() string { return "command" }

// Changed asks for nothing.
func (*Kept) Changed(string) engine.Need { return engine.Nothing }

// Supersedes is false for every file.
func (*Kept) Supersedes(string) bool { return false }

// Compile does nothing.
func (*Kept) Compile(context.Context) error { return nil }

// Inputs returns nothing.
func (*Kept) Inputs() report.Inputs { return report.Inputs{} }

// Load stops the command if it is running, and starts it.
func (k *Kept) Load(ctx context.Context, req engine.Request) (*engine.Generation, error) {
	cfg, public := k.setup.Config, k.setup.Address
	if address, err := k.setup.Ports.Claim(cfg.UsualPort); err != nil {
		k.setup.Notice("its usual port is %d, but %v. It is only at %s", cfg.UsualPort, err, public)
	} else if address != "" {
		public = address
	}
	return k.launcher.Load(ctx, req, func(context.Context) (*launch.Instance, error) {
		// Watchers such as Tailwind's and esbuild's end when their input does. This one lasts as long as they do.
		input, keepOpen, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		defer input.Close()
		in, err := k.launcher.Start(req, func(port int) *exec.Cmd {
			line := runLine(cfg, port)
			if cfg.PortFlag != "" {
				line += fmt.Sprint(" ", cfg.PortFlag, " ", port)
			}
			if u, err := url.Parse(public); err == nil && cfg.UsualPort != 0 {
				k.ports.set(strconv.Itoa(port), u.Port())
			}
			cmd := proctree.Shell(line)
			cmd.Stdin = input
			if k.colour {
				cmd.Env = []string{"FORCE_COLOR=1"}
			}
			return cmd
		})
		if err != nil {
			_ = keepOpen.Close()
			return nil, err
		}
		context.AfterFunc(in.Lifetime.Context(), func() { _ = keepOpen.Close() })
		return in, nil
	})
}

// Anticipate does nothing.
func (*Kept) Anticipate(engine.Request) {}

// Close does nothing.
func (*Kept) Close() {}

// A portMask replaces a tool's private port in its output by the one that people should open.
type portMask struct{ ports atomic.Pointer[[2]string] }

func (m *portMask) set(private, public string) { m.ports.Store(&[2]string{private, public}) }

type maskedWriter struct {
	to   io.Writer
	mask *portMask
}

func (w maskedWriter) Write(data []byte) (int, error) {
	out := data
	if ports := w.mask.ports.Load(); ports != nil {
		out = bytes.ReplaceAll(data, []byte(ports[0]), []byte(ports[1]))
	}
	_, err := w.to.Write(out)
	return len(data), err
}
