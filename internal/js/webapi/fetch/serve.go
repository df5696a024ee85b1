package fetch

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// An Exchange is one HTTP request for a script to answer.
type Exchange struct {
	Writer  http.ResponseWriter
	Request *http.Request
	// Call runs on the loop and calls the app's handler. Its result is a
	// Response or a promise of one.
	Call func(rt *sobek.Runtime, request sobek.Value) (sobek.Value, error)
	// EndStreams, once closed, ends a text/event-stream response cleanly,
	// between two chunks. Other responses go on.
	EndStreams <-chan struct{}
}

// These end an exchange early without anything being wrong.
var (
	errGone     = errors.New("the client has gone")
	errUnwanted = errors.New("the rest of the body is not wanted")
)

// Serve answers a request, under an [eventloop.Task] of its own. Call it on the
// HTTP handler's goroutine. It returns when the response is complete, the client
// has gone (err is nil), or the loop has stopped ([eventloop.ErrStopped]).
//
// If the script fails, err is a [*jserror.Error]; started says whether part of a
// response has been written. Nothing touches the writer or the request's body
// after Serve has returned.
func Serve(realm *webapi.Realm, x Exchange) (started bool, err error) {
	c := newClient(realm)
	defer c.task.WorkFor(x.Request.Context())()
	s := &server{Exchange: x, loop: realm.Loop, client: c}
	var body *source
	if r := x.Request; r.Body != nil && r.Body != http.NoBody && r.Method != http.MethodGet && r.Method != http.MethodHead {
		s.upload = &upload{body: r.Body}
		body = &source{reader: s.upload, length: r.ContentLength, release: func() {}}
	}
	method, url, header, call := x.Request.Method, requestURL(x.Request), requestHeader(x.Request), x.Call
	s.loop.Post(c.task, func(*sobek.Runtime) error { return c.callHandler(call, method, url, header, body) })

	err = s.respond()
	if s.upload != nil {
		if _, failed := errors.AsType[*jserror.Error](err); failed && x.Request.Context().Err() != nil {
			err = errGone // the script failed because the upload was cut short
		}
		s.upload.end(x.Writer, x.Request)
	}
	gone := errors.Is(err, errGone)
	s.finish(gone, gone || errors.Is(err, errUnwanted))
	if gone || errors.Is(err, errUnwanted) {
		err = nil
	}
	return s.started, err
}

func requestURL(r *http.Request) string {
	target := r.RequestURI
	if !strings.HasPrefix(target, "/") {
		target = "/" + strings.TrimPrefix(r.URL.RequestURI(), "/") // it may be "*"
	}
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + r.Host + target
	}
	return "http://" + r.Host + target
}

func requestHeader(r *http.Request) http.Header {
	header := r.Header.Clone()
	if header == nil {
		header = http.Header{}
	}
	header["Host"] = []string{r.Host}
	return header
}

// A server is the side of an exchange that runs on the handler's goroutine.
type server struct {
	Exchange
	loop    *eventloop.Loop
	client  *client
	upload  *upload
	started bool
}

// finish tells the script that the exchange is over. If wait is set, it returns only after the
// script has reacted, since the caller may stop the loop next.
func (s *server) finish(gone, wait bool) {
	c := s.client
	s.loop.Post(c.task, func(rt *sobek.Runtime) error { return c.finish(rt, gone) })
	if !wait {
		return
	}
	reacted := make(chan struct{})
	s.loop.Post(nil, func(*sobek.Runtime) error { close(reacted); return nil })
	select {
	case <-reacted:
	case <-s.loop.Context().Done():
	}
}

// receive waits for something from the script, unless the exchange ends first.
func receive[T any](s *server, from <-chan T, unwanted <-chan struct{}) (v T, err error) {
	select {
	case v = <-from:
	case err = <-s.client.failed:
	case <-unwanted:
		err = errUnwanted
	case <-s.Request.Context().Done():
		err = errGone
	case <-s.loop.Context().Done():
		err = eventloop.ErrStopped
	}
	return v, err
}

func (s *server) respond() error {
	response, err := receive(s, s.client.responses, nil)
	if err != nil {
		return err
	}
	bodiless := response.status == http.StatusNoContent || response.status == http.StatusNotModified
	stream := response.body.stream
	if s.upload != nil {
		s.upload.beforeHeader(s.Writer, s.Request, stream != nil)
		if s.Writer.Header().Get("Connection") != "" {
			delete(response.header, "Connection")
		}
	}
	header := s.Writer.Header()
	maps.Copy(header, response.header)
	delete(header, "Transfer-Encoding") // framing is net/http's job
	if _, ok := header["Content-Type"]; !ok {
		header["Content-Type"] = nil // or net/http would guess one
	}
	head := s.Request.Method == http.MethodHead
	if stream == nil && !bodiless && (response.body.present || !head) {
		header["Content-Length"] = []string{strconv.Itoa(len(response.body.data))}
	}
	s.started = true
	s.Writer.WriteHeader(response.status)

	switch {
	case stream != nil && (head || bodiless):
		return errUnwanted
	case head || bodiless:
		return nil
	case stream != nil:
		defer s.interruptWritesOnStop()()
		return s.copy(stream, isEventStream(response.header))
	case len(response.body.data) > chunkSize:
		defer s.interruptWritesOnStop()()
	}
	_, err = s.Writer.Write(response.body.data)
	return s.writeError(err)
}

func isEventStream(header http.Header) bool {
	mediaType, _, _ := strings.Cut(header.Get("Content-Type"), ";")
	return strings.EqualFold(strings.TrimSpace(mediaType), "text/event-stream")
}

func (s *server) copy(stream *scriptStream, events bool) error {
	var unwanted <-chan struct{}
	if events {
		unwanted = s.EndStreams
	}
	control := http.NewResponseController(s.Writer)
	for {
		if err := control.Flush(); err != nil && !errors.Is(err, http.ErrNotSupported) {
			return s.writeError(err)
		}
		next, err := receive(s, stream.next(), unwanted)
		switch {
		case err != nil:
			return err
		case errors.Is(next.err, io.EOF):
			return nil
		case next.err != nil:
			return next.err
		}
		if _, err := s.Writer.Write(next.data); err != nil {
			return s.writeError(err)
		}
	}
}

func (s *server) writeError(err error) error {
	switch {
	case err == nil:
		return nil
	case s.loop.Context().Err() != nil:
		return eventloop.ErrStopped
	case errors.Is(err, http.ErrContentLength):
		return &jserror.Error{Name: "TypeError", Message: "the response's body is longer than its Content-Length"}
	}
	return errGone
}

// interruptWritesOnStop makes blocked writes fail when the loop stops. Otherwise a client that
// does not read would keep Serve running, and so keep the runtime alive.
func (s *server) interruptWritesOnStop() (undo func()) {
	control, interrupted := http.NewResponseController(s.Writer), make(chan struct{})
	stop := context.AfterFunc(s.loop.Context(), func() {
		_ = control.SetWriteDeadline(time.Now())
		close(interrupted)
	})
	return func() {
		if !stop() {
			<-interrupted
		}
	}
}
