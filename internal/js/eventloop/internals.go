package eventloop

import (
	"reflect"
	"runtime"
	"strings"
	"unsafe"

	"github.com/grafana/sobek"
)

// This file reaches into sobek for what it has no API for. TestAbortLeavesTheLoopUsable and
// TestAbortLetsOtherTasksFinish fail if its fields change.

// dropFrames empties the runtime's stacks. When an abort passes through the synchronous start
// of an async function, sobek leaves that frame behind. It then considers itself busy, and
// never runs a promise reaction again.
func dropFrames(rt *sobek.Runtime) {
	vm := reflect.Indirect(reflect.ValueOf(rt).Elem().FieldByName("vm"))
	if vm.Kind() != reflect.Struct {
		return
	}
	for _, name := range []string{"callStack", "tryStack", "iterStack", "refStack", "sp", "prg"} {
		if f := vm.FieldByName(name); f.IsValid() {
			writable(f).SetZero()
		}
	}
}

// jobQueue returns the runtime's queue of promise reactions. If there is no such field, it returns
// a queue that stays empty, and sobek runs the reactions itself.
func jobQueue(rt *sobek.Runtime) *[]func() {
	if f := reflect.ValueOf(rt).Elem().FieldByName("jobQueue"); f.IsValid() {
		if queue, ok := writable(f).Addr().Interface().(*[]func()); ok {
			return queue
		}
	}
	return new([]func())
}

// A reaction is a callback of then, or the rest of an async function after an await.
type reaction struct {
	task   *Task
	reject sobek.Callable // rejects the promise that it would settle; nil if there is none
}

// reactionJob is the layout of the closure that sobek queues for a reaction.
type reactionJob struct {
	_        uintptr // the code
	reaction unsafe.Pointer
	_        sobek.Value // the argument
	rt       *sobek.Runtime
}

// reactionOf finds the reaction that a job of the runtime's queue runs. Not every job has one.
func reactionOf(rt *sobek.Runtime, job func()) (r reaction, ok bool) {
	if job == nil || !strings.Contains(runtime.FuncForPC(reflect.ValueOf(job).Pointer()).Name(), ".newPromiseReactionJob.") {
		return r, false
	}
	closure := *(**reactionJob)(unsafe.Pointer(&job))
	list, ok := reflect.TypeFor[sobek.Promise]().FieldByName("fulfillReactions")
	if !ok || closure.rt != rt {
		return r, false
	}
	record := reflect.NewAt(list.Type.Elem().Elem(), closure.reaction)
	r.task = taskOf(field(record, "asyncCtx"))
	reject, ok := field(record, "capability", "rejectObj").(*sobek.Object)
	if !ok {
		reject, _ = field(record, "asyncRunner", "promiseCap", "rejectObj").(*sobek.Object)
	}
	if reject != nil {
		r.reject, _ = sobek.AssertFunction(reject)
	}
	return r, true
}

// field follows pointers to structs through the named fields. It returns nil if the way ends early.
func field(v reflect.Value, names ...string) any {
	for _, name := range names {
		if v = reflect.Indirect(v); v.Kind() != reflect.Struct {
			return nil
		}
		if v = v.FieldByName(name); !v.IsValid() {
			return nil
		}
	}
	return writable(v).Interface()
}

// writable lifts the restrictions that reflection puts on an unexported field.
func writable(f reflect.Value) reflect.Value {
	return reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Elem()
}
