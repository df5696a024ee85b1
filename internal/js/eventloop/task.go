package eventloop

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// A Task is one request, call or load, with every job and promise reaction that
// descends from it.
//
// An endless recursion or an interrupt unwinds the whole stack, past every catch and finally block,
// so the promise that a caller waits for may never settle. The task's Aborted function tells
// that caller instead. Other tasks go on, and get a rejection if they wait for the aborted code.
type Task struct {
	// Aborted is called on the loop with the reason and the place. It returns
	// false if nobody waits any more; the error is then reported as uncaught.
	Aborted func(error) bool

	cause  *jserror.Error // of its last abort
	caller atomic.Pointer[context.Context]
}

// WorkFor names the context of the call or request that waits for the task, until done is called. What the task
// does after that may be on behalf of others, as when it drains a queue.
func (t *Task) WorkFor(ctx context.Context) (done func()) {
	t.caller.Store(&ctx)
	return func() { t.caller.Store(nil) }
}

// Caller returns the context from [Task.WorkFor], or nil. The task may be nil too.
func (t *Task) Caller() context.Context {
	if t != nil {
		if ctx := t.caller.Load(); ctx != nil {
			return *ctx
		}
	}
	return nil
}

// Current is the task that the running job belongs to, or nil.
// Only a job may call it.
func (l *Loop) Current() *Task { return l.current }

// Running reports whether the running job was posted for the task.
func (l *Loop) Running(task *Task) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.owner == task
}

// Interrupt aborts the running job if it was posted for the task.
func (l *Loop) Interrupt(task *Task, reason string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.owner == task {
		l.rt.Interrupt(reason)
	}
}

// taskTracker carries the current task through promise reactions.
type taskTracker struct{ loop *Loop }

func (t taskTracker) Grab() any        { return t.loop.current }
func (t taskTracker) Resumed(task any) { t.loop.current, _ = task.(*Task) }
func (t taskTracker) Exited()          {}

// Track has tracker carry a value of its own through promise reactions. A runtime has room for one
// tracker only, so setting it there would make the loop lose sight of its tasks. Only a job may call Track.
func (l *Loop) Track(tracker sobek.AsyncContextTracker) {
	l.Runtime().SetAsyncContextTracker(pairTracker{l, tracker})
}

// pairTracker carries the current task together with the value of another tracker.
type pairTracker struct {
	loop  *Loop
	other sobek.AsyncContextTracker
}

type trackedPair struct {
	task  *Task
	value any
}

func (t pairTracker) Grab() any { return trackedPair{t.loop.current, t.other.Grab()} }
func (t pairTracker) Exited()   { t.other.Exited() }

func (t pairTracker) Resumed(grabbed any) {
	pair, _ := grabbed.(trackedPair)
	t.loop.current = taskOf(grabbed)
	t.other.Resumed(pair.value)
}

// taskOf returns the task in what either tracker has grabbed.
func taskOf(grabbed any) *Task {
	if pair, ok := grabbed.(trackedPair); ok {
		return pair.task
	}
	task, _ := grabbed.(*Task)
	return task
}

// IsAbort says whether err is a stack overflow or an interrupt. A job must return
// such an error, not handle it.
func IsAbort(err error) bool {
	_, overflow := errors.AsType[*sobek.StackOverflowError](err)
	_, interrupt := errors.AsType[*sobek.InterruptedError](err)
	return overflow || interrupt
}

func (l *Loop) abort(rt *sobek.Runtime, err error) {
	dropFrames(rt)
	rt.ClearInterrupt()
	_, overflow := errors.AsType[*sobek.StackOverflowError](err)
	err = jserror.From(rt, err)
	l.reactions.aborted(err)
	if l.current != nil {
		l.current.cause = l.reactions.cause
	}
	if !overflow {
		l.reactions.cancel(l.current)
	}
	if l.current == nil || !l.current.Aborted(err) {
		l.report(err)
	}
}

// repeatsAbort reports whether err stems from [reactions.reject], after an abort of the running job
// or task. The abort itself has been passed on already.
func (l *Loop) repeatsAbort(err error) bool {
	e, ok := errors.AsType[*jserror.Error](err)
	repeats := func(cause *jserror.Error) bool { return ok && cause != nil && e.Message == cause.Message }
	return repeats(l.reactions.cause) || l.current != nil && repeats(l.current.cause)
}
