package eventloop

import (
	"errors"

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
	if !overflow {
		l.reactions.cancel(l.current)
	}
	if l.current == nil || !l.current.Aborted(err) {
		l.report(err)
	}
}
