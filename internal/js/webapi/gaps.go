package webapi

import (
	"reflect"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// Lacks is for a feature that gives another result than Node's, and no error. It throws if [Options.OnGap] says
// so, and otherwise warns with the message.
func (r *Realm) Lacks(feature, warning string) {
	if r.noteGap(feature) {
		panic(r.Runtime.NewTypeError("%s needs Node.js, so the app is moving to the node engine", feature))
	}
	r.Warn(warning + "; run with --engine node")
}

func (r *Realm) noteGap(feature string) (refuse bool) {
	return r.Options.OnGap != nil && r.Options.OnGap(feature, jserror.Running(r.Runtime))
}

// lookedUpMissing is called when a script reads a global that does not exist.
func (r *Realm) lookedUpMissing(name string) {
	feature := name
	if name == jserror.RegExpFlagsMark {
		feature = jserror.RegExpFlags
	} else if !jserror.IsNodeGlobal(name) {
		return
	}
	if isUse(r.Runtime) {
		r.noteGap(feature)
	} else if name == "Intl" || name == "WebAssembly" { // a package's fallback may give other results
		r.Warn("the app looked for " + name + ", which the script engine lacks; if it needs it, run with --engine node")
	}
}

// isUse reports whether the running instruction, which reads a global, relies on it. It is only a test if it cannot fail,
// as with typeof, or if a package catches the failure in the same function. sobek has no API for this, so it uses
// reflection; TestUseOfAGapIsToldFromATest fails if the fields change.
func isUse(rt *sobek.Runtime) bool {
	vm := reflect.ValueOf(rt).Elem().FieldByName("vm").Elem()
	program, pc := vm.FieldByName("prg"), int(vm.FieldByName("pc").Int())
	if program.IsNil() { // a built-in function is reading it
		return false
	}
	code := program.Elem().FieldByName("code")
	instruction := func(at int) string {
		if at >= code.Len() {
			return ""
		}
		return code.Index(at).Elem().Type().Name()
	}
	readsMember := instruction(pc) == "getProp" && strings.HasPrefix(instruction(pc+1), "getProp") // as in globalThis.Intl.Collator
	if instruction(pc) != "loadDynamic" && instruction(pc) != "loadDynamicCallee" && !readsMember {
		return false
	}
	if !strings.Contains(jserror.Running(rt), "node_modules/") {
		return true
	}
	depth, tries := uint64(vm.FieldByName("callStack").Len()), vm.FieldByName("tryStack")
	for i := range tries.Len() {
		if try := tries.Index(i); try.FieldByName("callStackLen").Uint() == depth && try.FieldByName("catchPos").Int() >= 0 {
			return false
		}
	}
	return true
}
