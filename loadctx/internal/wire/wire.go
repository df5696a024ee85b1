// Package wire defines the protocol between a host and the runtime of a context.
//
// Messages contain only copies and numbered references. So the protocol works the same across
// a pipe as within a process, and nothing that the host keeps can pin a runtime.
//
// Go plugins link this package, so it keeps to the standard library. They may have been built with another
// release: add fields and append constants, or else raise [Version].
package wire

import "context"

// A Peer is the host or the runtime, as something that the other side sends requests to.
type Peer interface {
	Do(ctx context.Context, req Request) (Datum, error)
}

// A Ref numbers a value that one side keeps for the other, from 1.
type Ref uint64

// An Op is what a request asks for.
type Op uint8

// The operations, in three groups: those that either side accepts, those sent to the runtime,
// and those sent to the host.
const (
	Call    Op = iota + 1 // call Target, or its property Name, with Args
	Release               // drop the reference Target

	Load      // load Program, with Modules as its externals; the result is its namespace
	Get       // read Target, or its property Name
	Unloading // run the hooks of phase one
	Dispose   // run the hooks of phase two

	Print  // write Args[0] to the stream Name
	Report // report Err, which nothing caught
)

// A Mode says in what form a result is wanted.
type Mode uint8

// The forms of a result.
const (
	Copy      Mode = iota // awaited and copied
	Reference             // awaited and kept
	Discard               // awaited and dropped
	Share                 // not awaited: a function or a promise is kept, anything else copied
)

// A Request is one operation.
type Request struct {
	Op      Op
	Target  Ref
	Name    string
	Args    []Datum
	Mode    Mode
	Program any // an *esm.Program, which Go plugins neither get nor link
	Modules map[string]map[string]Datum
	Err     *Error
}

// A Kind says which fields of a [Datum] are in use.
type Kind uint8

// The kinds of data.
const (
	Undefined Kind = iota
	JSON           // Data
	Bytes          // Data
	Object         // Ref, to a value of the runtime
	Promise        // Ref: from the runtime, to a promise; from the host, to a function that gives its result
	Func           // Ref, to a function of the host
	Text           // Text, in UTF-8: a string by itself, which is spared the cost of JSON
)

// A Datum is a value on its way to the other side.
type Datum struct {
	Kind Kind
	Data []byte
	Text string
	Ref  Ref
	// Async says that a Func runs off the event loop, and returns a promise.
	Async bool
	// ByRef says which arguments of a Func are kept in place of copied. The last entry also covers further ones.
	ByRef []bool
	// Exports are the names in a namespace.
	Exports []string
	// BigInts are the integers in JSON that a float64 is too small for, as they are written there.
	BigInts []string
	// Signature describes an Object that is a function of a Go plugin.
	Signature string
}

// BinaryMark starts a string in JSON that stands for bytes, in base64. It is a carriage return, which a decoder of
// base64 skips, in a spelling that no encoder of JSON chooses.
const BinaryMark = `"\u000d`

// WithValues returns a context that ends with ctx, and has the values of another too. That may be nil.
func WithValues(ctx, values context.Context) context.Context {
	if values == nil {
		return ctx
	}
	return valuesContext{ctx, values}
}

type valuesContext struct {
	context.Context
	values context.Context
}

func (c valuesContext) Value(key any) any {
	if value := c.Context.Value(key); value != nil { // first, since package context finds the cause of an end this way
		return value
	}
	return c.values.Value(key)
}
