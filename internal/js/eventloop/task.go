package eventloop

import (
	"errors"
	"reflect"
	"unsafe"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// A Task is one request, call or load, with every job and promise reaction that
// descends from it.
//
// An endless recursion or an interrupt unwinds the whole stack without rejecting any promise,
// so a caller that waits for a promise would wait for ever. The task's Aborted function tells
// that caller instead.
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
	err = jserror.From(rt, err)
	if l.current == nil || !l.current.Aborted(err) {
		l.Report(err)
	}
}

// dropFrames empties the runtime's stacks. When an abort passes through the synchronous start
// of an async function, sobek leaves that frame behind. It then considers itself busy, and
// never runs a promise reaction again. sobek has no API to clear the stacks, so this uses
// reflection; TestAbortLeavesTheLoopUsable fails if the fields change.
func dropFrames(rt *sobek.Runtime) {
	vm := reflect.Indirect(reflect.ValueOf(rt).Elem().FieldByName("vm"))
	if vm.Kind() != reflect.Struct {
		return
	}
	for _, name := range []string{"callStack", "tryStack", "iterStack", "refStack", "sp", "prg"} {
		if f := vm.FieldByName(name); f.IsValid() {
			reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Elem().SetZero()
		}
	}
}
