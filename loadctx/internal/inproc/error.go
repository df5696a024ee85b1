package inproc

import (
	"errors"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// Pack returns an error of a runtime in the protocol's form.
func Pack(err error) *wire.Error {
	_, unhandled := errors.AsType[*eventloop.Rejection](err)
	var all []wire.Thrown
	cause := err
	for e, ok := errors.AsType[*jserror.Error](err); ok; e, ok = cause.(*jserror.Error) { //nolint:errorlint // one link at a time
		at, _ := jserror.Origin(e.Frames)
		all = append(all, wire.Thrown{
			Name: e.Name, Message: e.Message, Code: e.Code, File: at.File, Line: at.Line, Column: at.Column, Stack: e.Stack(),
			Unhandled: unhandled && all == nil,
		})
		cause = e.Cause
	}
	return wire.NewError(err.Error(), all, cause)
}
