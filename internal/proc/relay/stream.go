package relay

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

// An endWatcher runs a function when a channel is closed, unless stop is called first.
type endWatcher struct {
	ending atomic.Bool
	closed chan struct{}
	once   sync.Once
}

func (e *endWatcher) watch(end <-chan struct{}, then func()) {
	e.closed = make(chan struct{})
	go func() {
		select {
		case <-end:
			e.ending.Store(true)
			then()
		case <-e.closed:
		}
	}()
}

func (e *endWatcher) stop() { e.once.Do(func() { close(e.closed) }) }

// An eventStream is a response body that can be ended as if the server had ended it. A client drops an
// unfinished event, so the stream can be cut anywhere.
type eventStream struct {
	endWatcher
	body io.ReadCloser
}

func endEvents(body io.ReadCloser, end <-chan struct{}) io.ReadCloser {
	s := &eventStream{body: body}
	s.watch(end, func() { _ = body.Close() })
	return s
}

func (s *eventStream) Read(p []byte) (int, error) {
	n, err := s.body.Read(p)
	if err != nil && s.ending.Load() {
		err = io.EOF
	}
	return n, err
}

func (s *eventStream) Close() error {
	s.stop()
	return s.body.Close()
}

// Close frames (RFC 6455): "service restart" for the client, and "going away",
// masked with zeros, for the server.
const (
	restartFrame   = "\x88\x02\x03\xf4"
	goingAwayFrame = "\x88\x82\x00\x00\x00\x00\x03\xe9"
)

var errRestart = errors.New("closed for a restart")

// A socket is the server's side of an upgraded connection. A websocket is closed
// between two frames, with a close frame for each side.
type socket struct {
	endWatcher
	conn      io.ReadWriteCloser
	websocket bool
	sentClose bool

	reading, writing sync.Mutex
	down, up         frames
}

func endSocket(conn io.ReadWriteCloser, websocket bool, end <-chan struct{}) io.ReadWriteCloser {
	s := &socket{conn: conn, websocket: websocket}
	s.watch(end, s.hangUpIfBetweenFrames)
	return s
}

func (s *socket) hangUpIfBetweenFrames() {
	s.reading.Lock()
	defer s.reading.Unlock()
	if s.websocket && !s.down.between() {
		return
	}
	if s.websocket && s.writing.TryLock() { // a write that is stuck must not keep it open
		if s.up.between() {
			_, _ = io.WriteString(s.conn, goingAwayFrame)
		}
		s.writing.Unlock()
	}
	_ = s.conn.Close()
}

func (s *socket) Read(p []byte) (int, error) {
	if s.sentClose {
		return 0, errRestart
	}
	if s.ending.Load() {
		s.hangUpIfBetweenFrames()
	}
	n, err := s.conn.Read(p)
	s.reading.Lock()
	defer s.reading.Unlock()
	if s.ending.Load() && s.down.between() { // whatever came is the start of a frame that cannot be finished
		s.sentClose = true
		if s.websocket {
			return copy(p, restartFrame), nil
		}
		return 0, errRestart
	}
	if s.websocket {
		n = s.down.advance(p[:n], s.ending.Load())
	}
	return n, err
}

func (s *socket) Write(p []byte) (int, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.up.advance(p, false)
	n, err := s.conn.Write(p)
	if s.ending.Load() {
		return len(p), nil // an error here would close the client before it has its close frame
	}
	return n, err
}

func (s *socket) Close() error {
	s.stop()
	return s.conn.Close()
}

// frames follows the frame boundaries in one direction.
type frames struct {
	header  []byte
	payload uint64 // still to come
}

func (f *frames) between() bool { return len(f.header) == 0 && f.payload == 0 }

// advance consumes data, and returns how many bytes it consumed. With toBoundary, it stops at the next frame
// boundary.
func (f *frames) advance(data []byte, toBoundary bool) (n int) {
	for n < len(data) && (!toBoundary || !f.between()) {
		if f.payload > 0 {
			step := min(f.payload, uint64(len(data)-n))
			f.payload, n = f.payload-step, n+int(step)
			continue
		}
		f.header, n = append(f.header, data[n]), n+1
		if length, complete := payloadLength(f.header); complete {
			f.header, f.payload = f.header[:0], length
		}
	}
	return n
}

func payloadLength(header []byte) (length uint64, complete bool) {
	if len(header) < 2 {
		return 0, false
	}
	short, mask := header[1]&0x7f, 4*int(header[1]>>7)
	switch {
	case short < 126 && len(header) == 2+mask:
		return uint64(short), true
	case short == 126 && len(header) == 4+mask:
		return uint64(binary.BigEndian.Uint16(header[2:])), true
	case short == 127 && len(header) == 10+mask:
		return binary.BigEndian.Uint64(header[2:]), true
	}
	return 0, false
}
