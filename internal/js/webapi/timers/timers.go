// Package timers provides setTimeout, setInterval and queueMicrotask.
package timers

import (
	"container/heap"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "timers",
		Globals: []string{"setTimeout", "setInterval", "clearTimeout", "clearInterval", "queueMicrotask"},
		Host:    host,
	}
}

func host(realm *webapi.Realm) webapi.Members {
	s := &schedule{realm: realm, active: map[int64]*timer{}}
	members := webapi.Members{}
	for name, fn := range map[string]func(sobek.FunctionCall) sobek.Value{
		"setTimeout":     func(call sobek.FunctionCall) sobek.Value { return s.set(call, false) },
		"setInterval":    func(call sobek.FunctionCall) sobek.Value { return s.set(call, true) },
		"clearTimeout":   s.clear,
		"clearInterval":  s.clear,
		"queueMicrotask": s.queueMicrotask,
	} {
		// Scripts see these functions directly, and sobek would name each after its Go function.
		function := realm.Runtime.ToValue(fn).(*sobek.Object)
		webapi.Define(function, "name", realm.Runtime.ToValue(name))
		members[name] = function
	}
	return members
}

type timer struct {
	id           int64
	due          time.Time
	interval     time.Duration // zero for a timeout
	index        int           // in the queue, or -1
	task         *eventloop.Task
	callback     sobek.Callable
	args         []sobek.Value
	asyncContext sobek.Value
}

// A schedule runs a realm's timers in order, from one Go timer.
type schedule struct {
	realm   *webapi.Realm
	lastID  int64
	active  map[int64]*timer
	waiting queue
	alarm   *time.Timer
	settled sobek.Value // a fulfilled promise, for microtasks
	then    sobek.Callable
}

func (s *schedule) callback(call sobek.FunctionCall) sobek.Callable {
	callback, ok := sobek.AssertFunction(call.Argument(0))
	if !ok {
		panic(s.realm.Runtime.NewTypeError("the callback must be a function"))
	}
	return callback
}

func (s *schedule) set(call sobek.FunctionCall, repeat bool) sobek.Value {
	t := &timer{callback: s.callback(call), task: s.realm.Loop.Current(), asyncContext: s.realm.AsyncContext}
	var delay time.Duration
	if ms := call.Argument(1).ToFloat(); ms >= 1 && ms <= math.MaxInt32 {
		delay = time.Duration(ms) * time.Millisecond
	}
	if repeat {
		delay = max(delay, time.Millisecond)
		t.interval = delay
	}
	if len(call.Arguments) > 2 {
		t.args = slices.Clone(call.Arguments[2:])
	}
	s.lastID++
	t.id = s.lastID
	s.active[t.id] = t
	s.enqueue(t, delay)
	return s.realm.Runtime.ToValue(t.id)
}

func (s *schedule) clear(call sobek.FunctionCall) sobek.Value {
	if t := s.active[call.Argument(0).ToInteger()]; t != nil {
		delete(s.active, t.id)
		if t.index >= 0 {
			heap.Remove(&s.waiting, t.index)
		}
	}
	return sobek.Undefined()
}

func (s *schedule) enqueue(t *timer, delay time.Duration) {
	t.due = time.Now().Add(delay)
	heap.Push(&s.waiting, t)
	if s.alarm == nil {
		s.alarm = time.NewTimer(delay)
		s.realm.Loop.Go(s.listen)
	} else if t.index == 0 {
		s.alarm.Reset(delay)
	}
}

// listen posts a job each time the alarm fires. It is a goroutine rather than an AfterFunc
// because Go may keep a stopped timer for a while, and that timer's function would keep the
// runtime alive.
func (s *schedule) listen(ctx context.Context) eventloop.Job {
	defer s.alarm.Stop()
	for {
		select {
		case <-s.alarm.C:
			s.realm.Loop.Post(nil, s.postDue)
		case <-ctx.Done():
			return nil
		}
	}
}

// postDue gives each timer a job of its own, so that microtasks run in between.
func (s *schedule) postDue(*sobek.Runtime) error {
	now := time.Now()
	for len(s.waiting) > 0 {
		if wait := s.waiting[0].due.Sub(now); wait > 0 {
			s.alarm.Reset(wait)
			break
		}
		t := heap.Pop(&s.waiting).(*timer)
		s.realm.Loop.Post(t.task, func(*sobek.Runtime) error { s.fire(t); return nil })
	}
	return nil
}

func (s *schedule) fire(t *timer) {
	if s.active[t.id] == nil {
		return
	}
	again := false // stays false after an abort, which ends an interval
	s.realm.AsyncContext = t.asyncContext
	defer func() {
		s.realm.AsyncContext = nil
		if again {
			s.enqueue(t, t.interval)
		} else {
			delete(s.active, t.id)
		}
	}()
	s.run(t.callback, t.args...)
	again = t.interval > 0 && s.active[t.id] != nil
}

func (s *schedule) run(callback sobek.Callable, args ...sobek.Value) {
	_, err := eventloop.Call(callback, sobek.Undefined(), args...)
	if thrown, ok := errors.AsType[*sobek.Exception](err); ok && !s.realm.Announce("error", thrown.Value()) {
		s.realm.Loop.Report(err)
	}
}

func (s *schedule) queueMicrotask(call sobek.FunctionCall) sobek.Value {
	rt, callback := s.realm.Runtime, s.callback(call)
	if s.settled == nil {
		promise, resolve, _ := rt.NewPromise()
		if err := resolve(sobek.Undefined()); err != nil {
			panic(err)
		}
		s.settled = rt.ToValue(promise)
		s.then, _ = eventloop.Then(s.settled)
	}
	if _, err := s.then(s.settled, rt.ToValue(func(sobek.FunctionCall) sobek.Value {
		s.run(callback)
		return sobek.Undefined()
	})); err != nil {
		panic(err)
	}
	return sobek.Undefined()
}

// A queue is a heap of timers, the first due on top.
type queue []*timer

func (q queue) Len() int { return len(q) }

func (q queue) Less(i, j int) bool {
	if q[i].due.Equal(q[j].due) {
		return q[i].id < q[j].id
	}
	return q[i].due.Before(q[j].due)
}

func (q queue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *queue) Push(x any) {
	t := x.(*timer)
	t.index = len(*q)
	*q = append(*q, t)
}

func (q *queue) Pop() any {
	last := len(*q) - 1
	t := (*q)[last]
	t.index = -1
	*q = slices.Delete(*q, last, last+1)
	return t
}
