package compression

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
)

// A decompressor lets a script push input to one of Go's readers, which pull it.
// The reader has a goroutine, and hands over at most chunkSize bytes at a time,
// so that a small input cannot fill the memory.
type decompressor struct {
	*decompressorState
	stop context.CancelFunc
}

// A decompressorState is the part of a decompressor that its goroutine refers to. It is
// separate so that a dropped decompressor can be collected, which stops the goroutine.
type decompressorState struct {
	ctx    context.Context
	input  chan []byte // closed at the end
	output chan []byte // nil asks for input; closed at the end
	err    error       // set before output is closed

	unread []byte // only the goroutine uses unread and fed
	fed    bool
	ended  bool // only the caller of decompress uses it
}

func newDecompressor(loop *eventloop.Loop, format string) *decompressor {
	ctx, stop := context.WithCancel(loop.Context())
	c := &decompressorState{ctx: ctx, input: make(chan []byte, 1), output: make(chan []byte)}
	loop.Go(func(context.Context) eventloop.Job {
		defer stop()
		if err := c.run(format); err != nil {
			c.err = fmt.Errorf("the data is not valid %s: %w", format, err)
		}
		close(c.output)
		return nil
	})
	d := &decompressor{c, stop}
	runtime.AddCleanup(d, func(stop context.CancelFunc) { stop() }, stop) // for a stream that is dropped half read
	return d
}

// decompress takes more input, if any, and returns the next chunk of output. A nil result
// means that all input has been used; only then may the caller pass more.
func (d *decompressor) decompress(data []byte, last bool) (any, error) {
	defer runtime.KeepAlive(d)
	if len(data) > 0 {
		d.input <- data
	} else if last && !d.ended {
		d.ended = true
		close(d.input)
	}
	if chunk := <-d.output; chunk != nil {
		return chunk, nil
	}
	return nil, d.err
}

func (c *decompressorState) run(format string) (err error) {
	compressed := bufio.NewReader(c)
	var plain io.Reader
	switch format {
	case "gzip":
		plain, err = gzip.NewReader(compressed)
	case "deflate":
		plain, err = zlib.NewReader(compressed)
	default:
		plain = flate.NewReader(compressed)
	}
	if err != nil {
		return err
	}
	if _, err := io.CopyBuffer(c, plain, make([]byte, chunkSize)); err != nil {
		return err
	}
	if _, err := compressed.ReadByte(); !errors.Is(err, io.EOF) {
		return errors.New("it goes on after its end")
	}
	return nil
}

func (c *decompressorState) send(chunk []byte) error {
	select {
	case c.output <- chunk:
		return nil
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
}

func (c *decompressorState) Write(p []byte) (int, error) { return len(p), c.send(bytes.Clone(p)) }

func (c *decompressorState) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		if c.fed {
			if err := c.send(nil); err != nil {
				return 0, err
			}
		}
		select {
		case c.unread, c.fed = <-c.input:
		case <-c.ctx.Done():
			return 0, c.ctx.Err()
		}
		if !c.fed {
			return 0, io.EOF
		}
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}
