package loadctx

import (
	"errors"
	"fmt"
	"slices"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// ErrNoExport is the error for a name that a module does not export. Test for it to call an optional function.
var ErrNoExport = errors.New("no export")

// A ScriptError is something that a script threw, or the reason why it was
// interrupted. It refers to nothing in the context.
type ScriptError struct {
	Name    string // such as "TypeError"; empty if the value was not an Error
	Message string
	// File, Line and Column are the innermost place outside npm packages, in the
	// original source. Both numbers count from 1. File is empty if it is not known.
	File         string
	Line, Column int
	// Stack has one line for each frame, innermost first.
	Stack string
	// Unhandled is set if this is a rejected promise that nothing handled.
	Unhandled bool
	// Code is the code property, such as "ENOENT", if that is a string or a number.
	Code string
	// Cause is the cause property, as a *ScriptError. If the script has thrown what a host function
	// returned, it is that error itself.
	Cause error
}

// Unwrap returns the Cause, so [errors.Is] finds a host function's error through a script.
func (e *ScriptError) Unwrap() error { return e.Cause }

// Summary is the error without its place.
func (e *ScriptError) Summary() string {
	text := (&jserror.Error{Name: e.Name, Message: e.Message}).Summary()
	if e.Unhandled {
		return "unhandled rejection: " + text
	}
	return text
}

func (e *ScriptError) Error() string {
	if e.File == "" {
		return e.Summary()
	}
	return fmt.Sprintf("%s (%s:%d:%d)", e.Summary(), e.File, e.Line, e.Column)
}

// publicError turns what a script has thrown, here or in a child, into a [*ScriptError].
func publicError(err error) error {
	packed, _ := errors.AsType[*wire.Error](err)
	if _, isLocal := errors.AsType[*jserror.Error](err); isLocal {
		packed = inproc.Pack(err)
	}
	if packed == nil || len(packed.Thrown) == 0 {
		return err
	}
	err = packed.Unwrap()
	for _, t := range slices.Backward(packed.Thrown) {
		err = &ScriptError{t.Name, t.Message, t.File, t.Line, t.Column, t.Stack, t.Unhandled, t.Code, err}
	}
	return err
}
