package eventloop

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// reactions runs promise reactions in place of sobek, which forgets all that are waiting when one
// of them is aborted, whatever task they belong to.
type reactions struct {
	rt      *sobek.Runtime
	queue   *[]func() // sobek's own, to which it adds
	batch   []func()  // taken from the queue; those from next on have not run
	next    int
	running func()

	// These last from an abort to the end of its job.
	cause     *jserror.Error
	cancelled []*Task
}

func newReactions(rt *sobek.Runtime) reactions { return reactions{rt: rt, queue: jobQueue(rt)} }

// run runs reactions until none is left.
func (r *reactions) run() {
	for r.pending() || len(*r.queue) > 0 {
		if !r.pending() {
			r.batch, *r.queue, r.next = *r.queue, r.batch[:0], 0
		}
		job := r.batch[r.next]
		r.batch[r.next] = nil
		r.next++
		if len(r.cancelled) > 0 {
			if reaction, ok := reactionOf(r.rt, job); ok && slices.Contains(r.cancelled, reaction.task) {
				r.reject(reaction)
				continue
			}
		}
		r.running = job
		job()
		r.running = nil
	}
}

func (r *reactions) pending() bool { return r.next < len(r.batch) }

// save takes the waiting reactions out of sobek's queue, before an abort can empty it.
func (r *reactions) save() {
	r.batch = append(r.batch, *r.queue...)
	*r.queue = nil
}

// aborted has the next run reject the promise that the aborted reaction would have settled, if it
// was a reaction that was running.
func (r *reactions) aborted(err error) {
	var ok bool
	if r.cause, ok = errors.AsType[*jserror.Error](err); !ok {
		r.cause = &jserror.Error{Message: err.Error()}
	}
	if reaction, ok := reactionOf(r.rt, r.running); ok {
		r.batch = append(r.batch, func() { r.reject(reaction) })
	}
	r.running = nil
}

// cancel keeps an interrupted task from getting stuck again in this job: its reactions no longer
// run, and their promises are rejected. If it does get stuck again, all reactions are dropped.
func (r *reactions) cancel(task *Task) {
	if slices.Contains(r.cancelled, task) {
		r.batch, r.next = nil, 0
	}
	r.cancelled = append(r.cancelled, task)
}

// reject rejects a reaction's promise with an error that has the message and the stack of the abort.
func (r *reactions) reject(reaction reaction) {
	if reaction.reject == nil {
		return
	}
	name := cmp.Or(r.cause.Name, "Error")
	reason, err := r.rt.New(r.rt.Get(name), r.rt.ToValue(r.cause.Message))
	if err != nil {
		return
	}
	var stack strings.Builder
	fmt.Fprintf(&stack, "%s: %s\n", name, r.cause.Message)
	for _, f := range r.cause.Frames {
		fmt.Fprintf(&stack, "\tat %s:%d:%d(0)\n", f.File, f.Line, f.Column-1)
	}
	_ = reason.Set("stack", stack.String())
	_, _ = Call(reaction.reject, sobek.Undefined(), reason) // the function that rejects a promise does not throw
}

// reset forgets the job that has ended.
func (r *reactions) reset() { *r = reactions{rt: r.rt, queue: r.queue} }
