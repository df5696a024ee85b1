package esm

import (
	"errors"

	"github.com/grafana/sobek"
)

type status uint8

const (
	linked     status = iota
	evaluating        // in progress further up the stack; only a cycle reaches it again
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
}

// evaluate runs the imports, depth first, and then the module. A module with a top-level await
// delays its importers, but not their other imports.
func (in *instance) evaluate() {
	if in.status != linked {
		return
	}
	in.status = evaluating
	defer func() {
		if in.status == evaluating { // an abort is unwinding the stack
			in.status, in.thrown = evaluated, in.linker.rt.ToValue("an earlier load of this module was interrupted")
		}
	}()
	pending := 0
	for _, dep := range in.deps {
		dep.evaluate()
		if dep.thrown != nil {
			in.settle(dep.thrown)
			return
		}
		if dep.status == awaiting {
			pending++
			dep.whenSettled(func() {
				pending--
				if dep.thrown != nil {
					in.settle(dep.thrown)
				} else if pending == 0 && in.status == awaiting {
					in.execute()
				}
			})
		}
	}
	if pending > 0 {
		in.status = awaiting
	} else {
		in.execute()
	}
}

func (in *instance) execute() {
	rt := in.linker.rt
	switch {
	case in.code == nil, in.hasRun:
		in.settle(nil)
	case in.code.HasTLA():
		in.status = awaiting
		_, _ = in.code.ExecuteModule(rt, // it reports through the callbacks
			func(any) error { in.settle(nil); return nil },
			func(reason any) error { in.settle(thrownValue(rt, reason.(error))); return nil })
	default:
		_, err := in.code.ExecuteModule(rt, nil, nil)
		in.settle(thrownValue(rt, err))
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
	in.status, in.thrown, in.waiters = evaluated, thrown, nil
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
	in.whenSettled(func() {
		// Settling only queues reactions, so neither can fail.
		if in.thrown != nil {
			_ = reject(in.thrown)
		} else {
			_ = resolve(nil)
		}
	})
	return promise
}
