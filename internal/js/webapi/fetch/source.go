package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

const chunkSize = 64 << 10

var errTooLarge = fmt.Errorf("the body is larger than %d MiB, the most that is read into memory; read its stream instead", MaxBuffered>>20)

// A source is a body on its way from Go to a script, which asks for one read at
// a time. Whoever makes a source unblocks its reader when the loop stops.
type source struct {
	reader  io.Reader
	length  int64 // -1 if unknown
	release func()

	buffer []byte
	err    error // from the last read; returned after that read's data
}

// next returns the next chunk, or nil at the end of the body.
func (s *source) next() (any, error) {
	if s.buffer == nil {
		size := int64(chunkSize)
		if s.length > 0 {
			size = min(size, s.length)
		}
		s.buffer = make([]byte, size)
	}
	for s.err == nil {
		var n int
		n, s.err = s.reader.Read(s.buffer)
		if n > 0 {
			return bytes.Clone(s.buffer[:n]), nil
		}
	}
	s.release()
	if errors.Is(s.err, io.EOF) {
		return nil, nil
	}
	return nil, fmt.Errorf("read the body: %w", s.err)
}

func (s *source) all() (any, error) {
	defer s.release()
	if s.length > MaxBuffered {
		return nil, errTooLarge
	}
	data, err := io.ReadAll(io.LimitReader(s.reader, MaxBuffered+1))
	if err != nil {
		return nil, fmt.Errorf("read the body: %w", err)
	}
	if len(data) > MaxBuffered {
		return nil, errTooLarge
	}
	return data, nil
}

func sourceFunctions(realm *webapi.Realm) webapi.Members {
	async := func(read func(*source) (any, error)) any {
		return func(call sobek.FunctionCall) sobek.Value {
			s := webapi.Unwrap[*source](call.Argument(0))
			return realm.Runtime.ToValue(realm.Async(func(context.Context) (any, error) { return read(s) }))
		}
	}
	return webapi.Members{
		"readChunk": async((*source).next),
		"readAll":   async((*source).all),
		"release":   func(s sobek.Value) { webapi.Unwrap[*source](s).release() },
	}
}
