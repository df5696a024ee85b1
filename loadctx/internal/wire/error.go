package wire

import (
	"errors"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// An Error is an error in a form that crosses a pipe.
type Error struct {
	Text      string
	Script    *jserror.Error
	Unhandled bool
}

// Pack keeps what the other side can use of err, which may be nil.
func Pack(err error) *Error {
	if err == nil {
		return nil
	}
	e := &Error{Text: err.Error()}
	e.Script, _ = errors.AsType[*jserror.Error](err)
	_, e.Unhandled = errors.AsType[*eventloop.Rejection](err)
	return e
}

// Unpack undoes [Pack].
func (e *Error) Unpack() error {
	switch {
	case e == nil:
		return nil
	case e.Unhandled:
		return &eventloop.Rejection{Reason: e.Script}
	case e.Script != nil:
		return e.Script
	}
	return errors.New(e.Text)
}
