package esm

import (
	"errors"
	"slices"

	"github.com/grafana/sobek"
)

type status uint8

const (
	linked     status = iota
	evaluating        // it, or another module of its cycle, is in progress further up the stack
	awaiting          // waiting for a top-level await, its own or an import's
	evaluated
)

// An instance is a module in one runtime: a node's code, or an external object.
// To sobek it is the record behind a namespace object or an import() call.
type instance struct {
	recordStub
	linker  *Linker
	program *Program
	node    *Node
	code    sobek.CyclicModuleInstance
	object  *sobek.Object
	hasRun  bool // prepare has run the code in advance

	deps     []*instance
	status   status
	thrown   sobek.Value
	waiters  []func()
	resolved map[string]*sobek.ResolvedBinding

	index, lowest int         // its place in the search, and the lowest place that its imports lead back to
	cycleRoot     *instance   // the module of its cycle that was reached first, and so runs last
	turn          int         // its place among the modules that a top-level await delays; 0 if it is not delayed
	pending       int         // how many of its imports it waits for
	importers     []*instance // those that wait for it
}

// evaluate runs the imports, depth first, and then the module. A module with a top-level await
// delays its importers, but not their other imports. The steps are those of the ECMAScript
// specification's Evaluate for cyclic module records.
func (in *instance) evaluate() {
	var s search
	var thrown sobek.Value
	defer func() {
		for _, unfinished := range s.stack {
			if thrown == nil { // an abort is unwinding the stack
				thrown = in.linker.rt.ToValue("an earlier load of this module was interrupted")
			}
			unfinished.settle(thrown)
		}
	}()
	thrown = s.visit(in)
}

// A search is one walk through the imports. It finds their cycles as Tarjan's algorithm does.
type search struct {
	stack   []*instance // the modules whose cycle is not complete
	visited int
}

func (s *search) visit(in *instance) (thrown sobek.Value) {
	if in.status != linked {
		return in.thrown
	}
	in.status, in.index, in.lowest = evaluating, s.visited, s.visited
	s.visited++
	depth := len(s.stack)
	s.stack = append(s.stack, in)
	for _, dep := range in.deps {
		if thrown := s.visit(dep); thrown != nil {
			return thrown
		}
		if dep.status == evaluating {
			in.lowest = min(in.lowest, dep.lowest)
		} else if dep = dep.root(); dep.thrown != nil {
			return dep.thrown
		}
		if dep.turn != 0 {
			in.pending++
			dep.importers = append(dep.importers, in)
		}
	}
	if in.pending > 0 || in.hasAwait() {
		in.linker.turns++
		in.turn = in.linker.turns
	}
	if in.pending == 0 {
		if thrown := in.execute(); thrown != nil {
			return thrown
		}
	}
	if in.lowest == in.index {
		for _, member := range s.stack[depth:] {
			member.status, member.cycleRoot = awaiting, in
			if member.turn == 0 {
				member.settle(nil)
			}
		}
		s.stack = s.stack[:depth]
	}
	return nil
}

func (in *instance) root() *instance {
	if in.cycleRoot != nil {
		return in.cycleRoot
	}
	return in
}

func (in *instance) hasAwait() bool { return in.code != nil && in.code.HasTLA() }

// execute runs the module's own code. If that has a top-level await, execute only starts it.
func (in *instance) execute() (thrown sobek.Value) {
	rt := in.linker.rt
	switch {
	case in.code == nil, in.hasRun:
		in.hasRun = false // its turn has come, so there is nothing to undo any more
	case in.hasAwait():
		_, _ = in.code.ExecuteModule(rt, // it reports through the callbacks
			func(any) error { in.finishAwait(); return nil },
			func(reason any) error { in.fail(thrownValue(rt, reason.(error))); return nil })
	default:
		_, err := in.code.ExecuteModule(rt, nil, nil)
		return thrownValue(rt, err)
	}
	return nil
}

// finishAwait runs the modules that waited only for this one, in the order in which they would
// have run without the wait.
func (in *instance) finishAwait() {
	if in.status == evaluated {
		return
	}
	ready := in.release(nil)
	slices.SortFunc(ready, func(a, b *instance) int { return a.turn - b.turn })
	in.settle(nil)
	for _, next := range ready {
		if next.status == evaluated { // an import that ran before it has thrown
			continue
		}
		if thrown := next.execute(); thrown != nil {
			next.fail(thrown)
		} else if !next.hasAwait() {
			next.settle(nil)
		}
	}
}

// release adds to ready the direct and indirect importers that can run once this module has.
func (in *instance) release(ready []*instance) []*instance {
	for _, importer := range in.importers {
		if importer.status == evaluated || importer.root().thrown != nil {
			continue
		}
		importer.pending--
		if importer.pending == 0 {
			ready = append(ready, importer)
			if !importer.hasAwait() {
				ready = importer.release(ready)
			}
		}
	}
	return ready
}

// fail ends a delayed module, and all that wait for it, with an exception.
func (in *instance) fail(thrown sobek.Value) {
	if in.status != evaluated {
		in.settle(thrown)
		for _, importer := range in.importers {
			importer.fail(thrown)
		}
	}
}

func thrownValue(rt *sobek.Runtime, err error) sobek.Value {
	if e, ok := errors.AsType[*sobek.Exception](err); ok {
		return e.Value()
	} else if err != nil {
		return rt.NewGoError(err)
	}
	return nil
}

func (in *instance) settle(thrown sobek.Value) {
	if in.status == evaluated {
		return
	}
	waiters := in.waiters
	in.status, in.thrown, in.turn, in.waiters = evaluated, thrown, 0, nil
	for _, waiter := range waiters {
		waiter()
	}
}

func (in *instance) whenSettled(f func()) {
	if in.status == evaluated {
		f()
	} else {
		in.waiters = append(in.waiters, f)
	}
}

// Evaluate is called by sobek for import(). The promise settles when the module has run.
func (in *instance) Evaluate(rt *sobek.Runtime) *sobek.Promise {
	promise, resolve, reject := rt.NewPromise()
	in.evaluate()
	root := in.root()
	root.whenSettled(func() {
		// Settling only queues reactions, so neither can fail.
		if root.thrown != nil {
			_ = reject(root.thrown)
		} else {
			_ = resolve(nil)
		}
	})
	return promise
}
