// Package eventloop runs one JavaScript runtime on one goroutine.
//
// Only jobs touch the runtime. Everything else a context does, timers and
// sockets included, is owned by its loop and ends with [Loop.Stop]. A stopped
// loop refers to neither its runtime nor any job.
package eventloop

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// MaxCallDepth is how deep a script may recurse.
const MaxCallDepth = 10_000

// Grace is how long cancelled code may keep running before it is interrupted. Most jobs end by
// themselves in that time, and an interrupt would skip their finally blocks.
const Grace = 50 * time.Millisecond

// ErrStopped is the result of work that was given to a stopped loop.
var ErrStopped = errors.New("the context was released")

// trampoline puts a script frame under each job. Without one, sobek runs promise
// reactions whenever a call from Go returns, in the middle of the job.
var trampoline = sync.OnceValue(func() *sobek.Program {
	return sobek.MustCompile(jserror.Builtin+"loop", "job => job()", true)
})

// A Job runs on the loop. Promise reactions that it causes run before the next job.
type Job func(rt *sobek.Runtime) error

// Options configure a [Loop].
type Options struct {
	// Report receives uncaught errors and unhandled rejections, on the loop.
	Report func(error)
	// Stuck interrupts a job that runs this long. Zero is no limit.
	Stuck time.Duration
}

// A Loop owns a runtime and the goroutines that work for it.
type Loop struct {
	opts    Options
	ctx     context.Context
	cancel  context.CancelFunc
	wake    chan struct{}
	done    chan struct{}
	workers sync.WaitGroup

	mu      sync.Mutex
	rt      *sobek.Runtime // nil once stopped
	queue   []entry
	running uint64 // number of the running job, or 0
	started uint64
	owner   *Task // of the running job

	// Only the loop's goroutine uses these.
	enter     sobek.Callable
	current   *Task
	rejected  []*sobek.Promise
	unhandled func(promise, reason sobek.Value) bool
	reactions reactions
}

type entry struct {
	task *Task
	job  Job
}

// New starts a loop with a fresh runtime.
func New(opts Options) *Loop {
	l := &Loop{opts: opts, rt: sobek.New(), wake: make(chan struct{}, 1), done: make(chan struct{})}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	l.rt.SetMaxCallStackSize(MaxCallDepth)
	l.rt.SetAsyncContextTracker(taskTracker{l})
	l.rt.SetPromiseRejectionTracker(l.trackRejection)
	go l.run(l.rt)
	return l
}

// Runtime returns the loop's runtime, or nil once the loop has stopped. Code that is not on
// the loop may use it only to take a weak pointer.
func (l *Loop) Runtime() *sobek.Runtime {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.rt
}

// Context is cancelled when the loop stops.
func (l *Loop) Context() context.Context { return l.ctx }

// Post queues a job for a task, which may be nil. Any goroutine may call it.
// An error of the job is reported as uncaught. A stopped loop drops the job.
func (l *Loop) Post(task *Task, job Job) {
	l.mu.Lock()
	if l.ctx.Err() == nil {
		l.queue = append(l.queue, entry{task, job})
	}
	l.mu.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Go runs blocking work off the loop, then the job that it returns, if any, on
// the loop and for the current task. Work must return soon after ctx is
// cancelled, since Stop waits for it. Only a job may call Go.
func (l *Loop) Go(work func(ctx context.Context) Job) {
	task := l.current
	l.workers.Go(func() {
		if job := work(l.ctx); job != nil {
			l.Post(task, job)
		}
	})
}

// Report passes an uncaught error to [Options.Report]. Only a job may call it.
func (l *Loop) Report(err error) {
	if !l.repeatsAbort(err) {
		l.report(err)
	}
}

func (l *Loop) report(err error) {
	if l.opts.Report != nil {
		l.opts.Report(jserror.From(l.Runtime(), err))
	}
}

// Stop drops the queued jobs, interrupts the running one after [Grace], and waits
// for the loop and its workers. It can be repeated, but not called from a job.
func (l *Loop) Stop() {
	l.mu.Lock()
	l.cancel()
	l.queue = nil
	job := l.running
	l.mu.Unlock()
	late := time.AfterFunc(Grace, func() { l.interrupt(job, "interrupted while still running") })
	<-l.done
	late.Stop()
	l.workers.Wait()
}

func (l *Loop) run(rt *sobek.Runtime) {
	defer close(l.done)
	l.reactions = newReactions(rt)
	enter, _ := rt.RunProgram(trampoline()) // only defines a function
	l.enter, _ = sobek.AssertFunction(enter)
	for {
		if e, ok := l.next(); ok {
			l.execute(rt, e)
			continue
		}
		select {
		case <-l.wake:
		case <-l.ctx.Done():
			l.enter, l.current, l.rejected, l.unhandled = nil, nil, nil, nil
			l.reactions = reactions{}
			l.mu.Lock()
			l.rt = nil
			l.mu.Unlock()
			return
		}
	}
}

func (l *Loop) next() (entry, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running, l.owner = 0, nil
	if len(l.queue) == 0 {
		return entry{}, false
	}
	e := l.queue[0]
	l.queue[0] = entry{}
	l.queue = l.queue[1:]
	l.started++
	l.running, l.owner = l.started, e.task
	l.rt.ClearInterrupt() // a pending interrupt was meant for an earlier job
	return e, true
}

// execute runs a job, then the reactions that an abort has left over, and then reports the
// unhandled rejections.
func (l *Loop) execute(rt *sobek.Runtime, e entry) {
	defer l.reactions.reset()
	l.current = e.task
	l.guard(rt, e.job)
	for l.ctx.Err() == nil {
		switch {
		case l.reactions.pending():
			l.guard(rt, func(*sobek.Runtime) error { return nil })
		case len(l.rejected) > 0:
			l.current = nil
			l.guard(rt, l.reportRejections)
		default:
			return
		}
	}
}

// guard runs a job as one call into the runtime, so that promise reactions wait
// until it has returned.
func (l *Loop) guard(rt *sobek.Runtime, job Job) {
	if l.opts.Stuck > 0 {
		number := l.started
		watchdog := time.AfterFunc(l.opts.Stuck, func() {
			l.interrupt(number, fmt.Sprintf("stuck: interrupted after %v without yielding", l.opts.Stuck))
		})
		defer watchdog.Stop()
	}
	defer func() {
		if p := recover(); p != nil {
			l.abort(rt, fmt.Errorf("the script engine failed: %v", p))
		}
	}()
	var uncaught error
	_, err := l.enter(sobek.Undefined(), rt.ToValue(func(sobek.FunctionCall) sobek.Value {
		defer l.reactions.save()
		uncaught = job(rt)
		if IsAbort(uncaught) {
			panic(uncaught)
		}
		l.reactions.run()
		return sobek.Undefined()
	}))
	switch {
	case IsAbort(err):
		l.abort(rt, err)
	case err != nil:
		l.Report(err)
	case uncaught != nil:
		l.Report(uncaught)
	}
}

func (l *Loop) interrupt(job uint64, reason string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if job != 0 && l.running == job {
		l.rt.Interrupt(reason)
	}
}
