// Package launch starts an app as a child process, finds out where it listens and whether two instances can
// run at once, and hands it over as a generation.
package launch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/proc/shell"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// abandonTimeout is how long a process that never served has to stop.
const abandonTimeout = 2 * time.Second

// A Launcher remembers what earlier generations have shown about the app.
// It is not safe for concurrent use.
type Launcher struct {
	setup     engine.Setup
	last      *Instance // the last instance that became a generation
	exclusive bool      // the app is known not to run twice
	leavePort bool      // the app gets PORT as the project has it, since it cannot use ours
	ports     portCursor
	noticed   sync.Map
}

// New returns a launcher that knows only what the settings say.
func New(setup engine.Setup) *Launcher {
	cfg := setup.Config
	// A command that is kept running may have been given a port of its own.
	leavePort := cfg.PortFlag != "" || cfg.KeepRunning && cfg.Env["PORT"] != ""
	return &Launcher{setup: setup, ports: newPortCursor(), exclusive: cfg.AppPort != 0 || cfg.StopFirst || cfg.KeepRunning, leavePort: leavePort}
}

// A Starter starts the app once, with [Launcher.Start] or from an instance that it made earlier.
type Starter func(ctx context.Context) (*Instance, error)

// Load starts a generation: beside the serving one where that works, and else after it.
func (l *Launcher) Load(ctx context.Context, req engine.Request, start Starter) (*engine.Generation, error) {
	var serving *Instance
	if req.Serving != nil {
		serving, _ = req.Serving.EngineData.(*Instance)
	}
	previous := cmp.Or(serving, l.last)
	// An app that does not listen may be a background job, and two of those must not run at once.
	if l.exclusive || previous != nil && !previous.onGivenPort() {
		serving = nil
		if req.StopServing(ctx) != nil {
			return nil, ctx.Err()
		}
	}
	in, err := l.try(ctx, start, previous, serving)
	if conflict, ok := errors.AsType[*conflictError](err); ok {
		l.setup.Notice("two generations cannot run at once (%s), so from now on the old one stops first. Requests wait meanwhile", conflict.why)
		l.exclusive = true
		if req.StopServing(ctx) != nil {
			return nil, ctx.Err()
		}
		serving = nil
		in, err = l.try(ctx, start, previous, nil)
	}
	if _, bare := errors.AsType[barePortError](err); bare && serving == nil {
		l.setup.Notice("the app cannot use a PORT that is only a number, so it is started again with PORT left alone. " +
			"For reloads without a pause, write PORT in .env as the app takes it, such as PORT=:8080")
		l.leavePort = true
		in, err = l.try(ctx, start, nil, nil)
		l.leavePort = err == nil
	}
	if held, ok := errors.AsType[*heldPortError](err); ok {
		releasePort(l.setup, held.port)
		in, err = l.try(ctx, start, previous, serving)
	}
	if err != nil {
		if serving != nil {
			serving.TakeKeyboard()
		}
		return nil, err
	}
	l.last = in
	in.mentionTLS()
	g := &engine.Generation{Life: in.Lifetime, App: in, PID: in.PID(), Exited: in.Exited(), Failure: in.failure, EngineData: in}
	if in.address.Load() == nil && l.setup.Config.ReadyText == "" {
		g.Listening = in.listening
	}
	return g, nil
}

// releasePort stops listening in the app's place, and tells the user.
func releasePort(setup engine.Setup, port int) {
	setup.Ports.Release(port)
	setup.Notice("the app takes port %d by itself, whatever PORT says. Open %s, where no request is lost and pages reload", port, setup.Address)
}

func (l *Launcher) try(ctx context.Context, start Starter, previous, rival *Instance) (*Instance, error) {
	in, err := start(ctx)
	if err != nil {
		return nil, err
	}
	in.TakeKeyboard()
	if err = in.awaitReady(ctx, previous, rival); err != nil {
		in.Abandon()
		return nil, err
	}
	return in, nil
}

// An Instance is one run of the app.
type Instance struct {
	*process.Context
	setup      engine.Setup
	port       int // the port that it was given in PORT
	output     tooloutput.Capture
	proxy      *process.Proxy
	number     int
	noticeOnce func(format string, args ...any)
	address    atomic.Pointer[netip.AddrPort] // nil until it listens
	listening  chan struct{}                  // closed when it first does
	expectsTLS bool                           // only the search for its address uses this
	barePort   bool                           // PORT is only a number
	terminal   *proctree.Terminal             // nil unless its standard error is one
}

// Start runs the command that prepare makes for a port, in the project and with the generation's environment.
func (l *Launcher) Start(req engine.Request, prepare func(port int) *exec.Cmd) (*Instance, error) {
	setup := l.setup
	in := &Instance{setup: setup, port: setup.Config.AppPort, number: req.Number, noticeOnce: l.noticeOnce, listening: make(chan struct{})}
	in.expectsTLS = l.expectsTLS()
	var err error
	release := func() {}
	if in.port == 0 {
		in.port, release, err = l.ports.reserve()
		if err != nil {
			return nil, err
		}
	}
	cmd := prepare(in.port)
	cmd.Dir = setup.Config.Dir
	// Python would hold its output back if it goes into a pipe. Later entries win.
	cmd.Env = slices.Concat([]string{"PYTHONUNBUFFERED=1"}, shell.Environ(req.Env), cmd.Env)
	if !l.leavePort {
		host := req.PortForm[:strings.LastIndexByte(req.PortForm, ':')+1] // with the colon, if there is one
		cmd.Env, in.barePort = append(cmd.Env, "PORT="+host+strconv.Itoa(in.port)), host == ""
	}
	in.connect(cmd)
	opts := process.Options{Options: unload.Options{Loading: true}, Signal: setup.Config.StopSignal()}
	in.Context, err = process.Start(setup.Host.Tracker, fmt.Sprint("generation ", req.Number), cmd, opts)
	if err != nil {
		release()
		return nil, err
	}
	context.AfterFunc(in.Lifetime.Context(), release)
	in.proxy, err = in.NewProxy(in.unanswered)
	if err != nil {
		in.Abandon()
		return nil, err
	}
	return in, nil
}

// noticeOnce prints a notice, unless one of the same kind has been printed before for any generation.
func (l *Launcher) noticeOnce(format string, args ...any) {
	if _, noticed := l.noticed.LoadOrStore(format, true); !noticed {
		l.setup.Notice(format, args...)
	}
}

// Abandon stops an instance that never served, and waits for that.
func (in *Instance) Abandon() {
	_ = in.UnloadWithin(min(abandonTimeout, time.Duration(in.setup.Config.Drain)))
	_ = in.WaitUnloaded(context.Background()) // the unload's deadline bounds the wait
}

// failure describes the crash of an instance that has exited. It returns nil after a clean exit.
func (in *Instance) failure() error {
	if in.Err() == nil {
		return nil
	}
	output := in.output.String()
	if in.Err().Error() == "signal: killed" { // it was killed from outside, so its last output does not show the cause
		output = ""
	}
	crash := tooloutput.Crash(in.setup.Config.Dir, output, fmt.Sprintf("the app crashed (%v)", in.Err()))
	// A command such as "go run" or "tsc && node" may have failed to compile.
	if in.address.Load() == nil && in.setup.Config.Run != "" && !tooloutput.IsTrace(output) {
		if all := tooloutput.Build(in.setup.Config.Dir, output, ""); all[0].File != "" {
			return all
		}
	}
	return report.Diagnostics{crash}
}

func (in *Instance) unanswered(w http.ResponseWriter, r *http.Request, err error) {
	errs := []report.Error{{Message: err.Error()}}
	if errors.Is(context.Cause(in.Lifetime.Context()), unload.ErrForced) {
		errs[0].Message = fmt.Sprintf("generation %d was forced to stop before this request had finished; a longer --drain gives it more time", in.number)
	} else if r.Context().Err() == nil {
		select {
		case <-in.Exited():
			if failure := in.failure(); failure != nil {
				errs = problem.Describe(in.setup.Config.Dir, failure)
			}
		case <-time.After(50 * time.Millisecond): // time for its last output to arrive
			if panicked, ok := tooloutput.HandlerPanic(in.setup.Config.Dir, in.output.String()); ok {
				errs = problem.Describe(in.setup.Config.Dir, report.Diagnostics{panicked})
				in.setup.Uncaught(in.number, report.Diagnostics{panicked})
			}
		}
	}
	web.WriteErrors(w, r, http.StatusBadGateway, "the app did not answer", errs)
}
