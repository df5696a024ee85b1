package fetch

import (
	"bytes"
	"context"
	"io"
	"sync"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// A payload is a body on its way from a script to Go.
type payload struct {
	present bool
	data    []byte
	stream  *scriptStream // nil if data is the whole body
}

// takePayload reads the Payload of body.ts. Only a job may call it.
func takePayload(realm *webapi.Realm, v sobek.Value) payload {
	obj, ok := v.(*sobek.Object)
	if !ok {
		if sobek.IsNull(v) {
			return payload{}
		}
		return payload{present: true, data: []byte(v.String())}
	}
	read, ok := sobek.AssertFunction(obj.Get("read"))
	if !ok {
		return payload{present: true, data: copyBytes(obj)}
	}
	cancel, _ := sobek.AssertFunction(obj.Get("cancel"))
	return payload{present: true, stream: &scriptStream{
		loop: realm.Loop, task: realm.Loop.Current(), read: read, cancelFn: cancel, chunks: make(chan chunk, 1),
	}}
}

// copyBytes copies a Uint8Array, which its script may change at any time.
func copyBytes(array sobek.Value) []byte {
	data, _ := array.Export().([]byte)
	return bytes.Clone(data)
}

// A scriptStream is a ReadableStream that another goroutine reads. Nothing is
// read ahead, so a slow reader slows the script.
type scriptStream struct {
	loop           *eventloop.Loop
	task           *eventloop.Task
	read, cancelFn sobek.Callable
	chunks         chan chunk
}

// A chunk has data or an error, which is io.EOF at the end.
type chunk struct {
	data []byte
	err  error
}

// next asks for one chunk. It must be received before next is called again.
func (s *scriptStream) next() <-chan chunk {
	s.loop.Post(s.task, func(rt *sobek.Runtime) error {
		promise, err := eventloop.Call(s.read, sobek.Undefined())
		if err != nil {
			s.chunks <- chunk{err: jserror.From(rt, err)}
			return nil
		}
		return eventloop.Await(rt, promise, func(v sobek.Value, err *jserror.Error) {
			switch {
			case err != nil:
				s.chunks <- chunk{err: err}
			case sobek.IsNull(v):
				s.chunks <- chunk{err: io.EOF}
			default:
				s.chunks <- chunk{data: copyBytes(v)}
			}
		})
	})
	return s.chunks
}

// cancel cancels the stream, unless that has ended. It must run as a job on the loop.
func (s *scriptStream) cancel(*sobek.Runtime) error {
	_, err := eventloop.Call(s.cancelFn, sobek.Undefined())
	return err
}

// A streamReader is a scriptStream as the body of an outgoing request.
type streamReader struct {
	ctx    context.Context
	stream *scriptStream
	left   chunk
	closed chan struct{}
	once   sync.Once
}

func (r *streamReader) Read(p []byte) (int, error) {
	for len(r.left.data) == 0 {
		if r.left.err != nil {
			return 0, r.left.err
		}
		select {
		case r.left = <-r.stream.next():
		case <-r.closed:
			r.left.err = io.ErrClosedPipe
		case <-r.ctx.Done():
			r.left.err = r.ctx.Err()
		}
	}
	n := copy(p, r.left.data)
	r.left.data = r.left.data[n:]
	return n, nil
}

func (r *streamReader) Close() error {
	r.once.Do(func() {
		close(r.closed)
		r.stream.loop.Post(r.stream.task, r.stream.cancel)
	})
	return nil
}
