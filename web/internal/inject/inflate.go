package inject

import (
	"compress/gzip"
	"compress/zlib"
	"io"
	"iter"
	"strings"
)

// decompressor returns the function that decodes a Content-Encoding, and whether the encoding is known. The
// function is nil for a body that needs no decoding.
func decompressor(encoding string) (open func(io.Reader) (io.Reader, error), known bool) {
	switch strings.ToLower(encoding) {
	case "", "identity":
		return nil, true
	case "gzip", "x-gzip":
		return func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }, true
	case "deflate":
		return func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) }, true
	}
	return nil, false
}

// An inflater turns a decompressor, which pulls, into a writer. It runs as a
// coroutine, so when Write returns, all that could be decoded has been passed on.
type inflater struct {
	input []byte
	step  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool
	err   error
}

func newInflater(to io.Writer, open func(io.Reader) (io.Reader, error)) *inflater {
	f := &inflater{}
	f.step, f.stop = iter.Pull(func(yield func(struct{}) bool) {
		f.yield = yield
		var plain io.Reader
		plain, f.err = open(f)
		if f.err == nil {
			_, f.err = io.Copy(to, plain)
		}
	})
	return f
}

func (f *inflater) Write(p []byte) (int, error) {
	f.input = p
	f.step()
	return len(p), f.err
}

func (f *inflater) Read(p []byte) (int, error) {
	for len(f.input) == 0 {
		if !f.yield(struct{}{}) {
			return 0, io.EOF
		}
	}
	n := copy(p, f.input)
	f.input = f.input[n:]
	return n, nil
}
