package jserror

import (
	"reflect"

	"github.com/grafana/sobek"
)

// maxCauses ends a chain of causes, which may be a cycle.
const maxCauses = 8

// goErrorKey is the property in which an Error keeps the Go error that it was made from.
var goErrorKey = sobek.NewSymbol("Go error")

// A goError has nothing that a script can see.
type goError struct{ err error }

// Attach makes err the Cause of a script's new Error, if that is thrown.
func Attach(rt *sobek.Runtime, object *sobek.Object, err error) {
	_ = object.DefineDataPropertySymbol(goErrorKey, rt.ToValue(goError{err}), sobek.FLAG_FALSE, sobek.FLAG_FALSE, sobek.FLAG_FALSE) // a new object cannot refuse
}

// readDetails fills in the code and the cause.
func readDetails(rt *sobek.Runtime, obj *sobek.Object, e *Error, causes int) {
	if code := obj.Get("code"); code != nil && (sobek.IsString(code) || sobek.IsNumber(code)) {
		e.Code = code.String()
	}
	if attached := obj.GetSymbol(goErrorKey); attached != nil && attached.ExportType() == reflect.TypeFor[goError]() {
		e.Cause = attached.Export().(goError).err
	} else if cause := obj.Get("cause"); cause != nil && !sobek.IsUndefined(cause) && !sobek.IsNull(cause) && causes > 0 {
		e.Cause = describe(rt, cause, causes-1)
	}
}
