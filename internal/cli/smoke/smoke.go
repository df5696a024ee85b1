// Package smoke answers, for CI: does this app survive reloads, and does its old
// code really go away? It drives the dev server's own loop, under load.
package smoke

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/dev"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

const (
	// abortTimeout is how long the app has to stop once the run has failed.
	abortTimeout = time.Second
	mebibyte     = 1 << 20
)

var errTimeout = errors.New("timeout")

// Options connect a run to the command line. All must be set.
type Options struct {
	// OnStart and OnEvent are those of [dev.Options].
	OnStart func(dev.Started)
	OnEvent func(report.Event)
	// OnCycle is told of the start, as cycle 0, and of each cycle that has passed.
	OnCycle func(Cycle)
	// Output gets what the app and its tools print.
	Output io.Writer
}

type run struct {
	*record
	cfg     *config.Config
	server  *dev.Server
	clients *clients
	onCycle func(Cycle)
}

// Run stops after the first cycle that fails, or when ctx ends. What fails is in
// the report; the error is for a run that cannot begin.
//
// Run looks for leftover processes among the children of this process, so the caller must not start other
// processes meanwhile.
func Run(ctx context.Context, cfg *config.Config, opts Options) (*Report, error) {
	began, rec := time.Now(), newRecord(cfg.Cycles)
	leftovers := watchProcesses()
	var output tooloutput.Capture
	server, err := dev.Start(cfg, dev.Options{
		Configure: func() (*config.Config, error) { return cfg, nil },
		OnStart:   opts.OnStart, OwnPortOnly: true,
		OnEvent: func(e report.Event) { rec.observe(e); opts.OnEvent(e) },
		Stdout:  output.Tee(opts.Output), Stderr: output.Tee(opts.Output),
	})
	if err != nil {
		return nil, err
	}
	r := &run{rec, cfg, server, newClients(server.Address(), cfg.Paths, server.Paths(), rec), opts.OnCycle}
	memory := r.exercise(ctx)
	status := server.Status()
	r.shutDown(ctx)
	for _, process := range leftovers() {
		rec.fail(Failure{Kind: kindProcess, Message: process + " was left behind"})
	}

	result := rec.report()
	result.Engine, result.Paths, result.Memory, result.Collected = status.Engine, r.clients.paths, memory, status.Counters.Collected
	result.Services = serviceResults(status.Services)
	result.DurationMs, result.output = milliseconds(time.Since(began)), output.String()
	return result, nil
}

// exercise runs the start and the cycles.
func (r *run) exercise(ctx context.Context) (memory Memory) {
	defer r.clients.close()
	var socket *socket
	ok := r.step(ctx, 0, func(ctx context.Context) (err error) {
		if err = r.await(ctx, func() bool {
			return r.serving > 0 && unsettledService(r.server.Status().Services, nil) == "" || r.broken
		}); err != nil || r.failed() {
			return err
		}
		socket, err = listen(ctx, r.server.Address(), r.record)
		if err != nil {
			return err
		}
		return r.clients.probe(ctx, true)
	})
	if socket != nil {
		defer socket.close()
	}
	if !ok {
		return memory
	}

	memory.StartBytes = r.memoryInUse()
	stop := r.clients.start(ctx)
	for n := 1; n <= r.cfg.Cycles && ok; n++ {
		ok = r.step(ctx, n, r.cycle)
	}
	if err := stop(ok, time.Duration(r.cfg.Timeout)); err != nil {
		r.fail(Failure{Kind: kindTimeout, Message: err.Error()})
	}
	memory.EndBytes = r.memoryInUse()
	memory.GrowthBytes = memory.EndBytes - memory.StartBytes
	if limit := r.cfg.MaxGrowth; limit > 0 && memory.GrowthBytes > int64(limit)*mebibyte {
		r.fail(Failure{Kind: kindMemory, Message: fmt.Sprintf("memory grew by %s, and --max-growth is %d MiB", Mebibytes(memory.GrowthBytes), limit)})
	}
	return memory
}

// step runs one cycle under the time limit, and reports whether all is well so far.
func (r *run) step(ctx context.Context, number int, work func(context.Context) error) bool {
	if r.cfg.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, time.Duration(r.cfg.Timeout), errTimeout)
		defer cancel()
	}
	r.begin(number)
	switch err := work(ctx); {
	case err == nil:
	case errors.Is(context.Cause(ctx), errTimeout):
		r.fail(r.overdue())
	case ctx.Err() != nil:
		r.fail(Failure{Kind: kindInterrupted, Message: "the run was interrupted"})
	default:
		r.fail(Failure{Kind: kindEvents, Message: err.Error()})
	}
	cycle, ok := r.end()
	if ok {
		r.onCycle(cycle)
	}
	return ok
}

// cycle reloads once, and waits until the old generation has been collected or has leaked. It keeps waiting
// after a failed request or a forced unload, so that further failures are recorded too.
func (r *run) cycle(ctx context.Context) error {
	var old int
	r.update(func() { old = r.serving })
	services := r.server.Status().Services
	r.server.Reload()
	err := r.await(ctx, func() bool {
		return r.broken || r.serving > old && r.ended[old] && r.heard >= old && unsettledService(r.server.Status().Services, services) == ""
	})
	if err != nil || r.failed() {
		return err
	}
	var took float64
	r.update(func() { took = r.current.ReloadMs })
	if limit := time.Duration(r.cfg.MaxReload); limit > 0 && took > milliseconds(limit) {
		r.fail(Failure{Kind: kindSlow, Message: fmt.Sprintf("the reload took %s, and --max-reload is %v", terminal.Milliseconds(took), limit)})
	}
	return r.clients.probe(ctx, false) // so that every generation gets at least one request
}

// overdue returns the failure for a cycle that has timed out, which says what it was still waiting for.
func (r *run) overdue() Failure {
	status := r.server.Status()
	f := Failure{Kind: kindTimeout, Message: "the websocket has not told of the end of the cycle"}
	switch waiting := r.clients.waiting(); {
	case status.Building || status.Generation == 0:
		f.Message = fmt.Sprintf("generation %d is still building or starting", status.Generation+1)
	case len(status.Contexts) > 1:
		old := status.Contexts[0]
		f.Generation, f.Holders = old.Generation, old.Holders
		f.Message = fmt.Sprintf("generation %d is still %s%s", old.Generation, old.State, holderSuffix(old.Holders))
	case unsettledService(status.Services, nil) != "":
		f.Service = unsettledService(status.Services, nil)
		f.Message = "service " + f.Service + " is still building or starting"
	case waiting != "":
		f.Message = waiting
	}
	f.Message = fmt.Sprintf("timed out after %v: %s", r.cfg.Timeout, f.Message)
	return f
}

// shutDown stops the server. Failures while the last generation unloads count too, unless the run has failed
// already.
func (r *run) shutDown(ctx context.Context) {
	if r.failed() {
		r.update(func() { r.closed = true })
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, abortTimeout)
		defer cancel()
	}
	r.server.Shutdown(ctx)
}

// memoryInUse returns watchd's live heap, which includes scripts, plus the resident memory of the app's
// processes.
func (r *run) memoryInUse() int64 {
	runtime.GC()
	runtime.GC() // a sync.Pool is emptied only by the second collection
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	total := int64(stats.HeapAlloc)
	for _, c := range r.server.Status().Contexts {
		if c.PID != 0 {
			total += residentBytes(c.PID)
		}
	}
	return total
}

// Mebibytes formats a size, as in "1.5 MiB".
func Mebibytes(bytes int64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/mebibyte) }

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
