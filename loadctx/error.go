package loadctx

import (
	"errors"
	"fmt"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
)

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
}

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

func publicError(err error) error {
	thrown, ok := errors.AsType[*jserror.Error](err)
	if !ok {
		return err
	}
	at, _ := jserror.Origin(thrown.Frames)
	_, unhandled := errors.AsType[*eventloop.Rejection](err)
	return &ScriptError{thrown.Name, thrown.Message, at.File, at.Line, at.Column, thrown.Stack(), unhandled}
}
