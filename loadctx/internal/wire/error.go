package wire

// An Error is an error in a form that crosses a pipe.
type Error struct {
	Text string
	// Thrown is what a script has thrown, and then each of its causes. It is empty for any other error.
	Thrown []Thrown
	// Wraps is the number of a request from the side that sends the error, if the error stems from its answer.
	Wraps uint64

	wrapped error
}

// Thrown describes one value that a script has thrown.
type Thrown struct {
	Name, Message, Code string
	File                string
	Line, Column        int
	Stack               string
	Unhandled           bool
}

// NewError returns an error that stems from a Go error on this side, or from none.
func NewError(text string, thrown []Thrown, wrapped error) *Error {
	return &Error{Text: text, Thrown: thrown, wrapped: wrapped}
}

func (e *Error) Error() string { return e.Text }
func (e *Error) Unwrap() error { return e.wrapped }

// An answerError is the answer to a request. If it is sent back, the other side gets its own error again.
type answerError struct {
	err     *Error
	conn    *Conn
	request uint64
}

func (e *answerError) Error() string { return e.err.Text }
func (e *answerError) Unwrap() error { return e.err }
