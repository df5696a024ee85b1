package fetch

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"time"
)

var errResponded = errors.New("the response has ended, so the request's body can no longer be read")

// An upload guards the body of an incoming request, which net/http allows to be read only
// until the handler returns.
type upload struct {
	body io.ReadCloser

	mu       sync.Mutex
	reading  chan struct{} // closed when the read in progress ends; nil if there is none
	complete bool
	sealed   bool
}

func (u *upload) Read(p []byte) (int, error) {
	u.mu.Lock()
	if u.sealed || u.complete {
		defer u.mu.Unlock()
		if u.complete {
			return 0, io.EOF
		}
		return 0, errResponded
	}
	u.reading = make(chan struct{})
	u.mu.Unlock()

	n, err := u.body.Read(p)

	u.mu.Lock()
	defer u.mu.Unlock()
	close(u.reading)
	u.reading, u.complete = nil, errors.Is(err, io.EOF)
	if err != nil && u.sealed && !u.complete {
		err = errResponded
	}
	return n, err
}

// seal refuses further reads. If a read is in progress, it returns a channel that is closed
// when that ends; otherwise it returns nil.
func (u *upload) seal() <-chan struct{} {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.sealed = true
	return u.reading
}

// beforeHeader prepares w for a response that starts before the upload has ended.
func (u *upload) beforeHeader(w http.ResponseWriter, r *http.Request, streamed bool) {
	u.mu.Lock()
	complete := u.complete
	u.mu.Unlock()
	if complete || !streamed && u.seal() == nil {
		return
	}
	if streamed && r.Header.Get("Expect") != "" {
		w.WriteHeader(http.StatusContinue) // a final status would make the client cancel the upload
	}
	_ = http.NewResponseController(w).EnableFullDuplex() // HTTP/2 is always full duplex
	closeAfterReply(w, r)
}

// closeAfterReply makes an HTTP/1 connection close after the response. It is needed when a
// read may have to be interrupted, which leaves the connection in the middle of a body and
// unfit for another request.
func closeAfterReply(w http.ResponseWriter, r *http.Request) {
	if r.ProtoMajor == 1 {
		w.Header().Set("Connection", "close")
	}
}

// end refuses further reads of the body, interrupts any read in progress, and waits for that
// to return.
func (u *upload) end(w http.ResponseWriter, r *http.Request) {
	reading := u.seal()
	if reading == nil {
		return
	}
	closeAfterReply(w, r)
	if http.NewResponseController(w).SetReadDeadline(time.Now()) != nil {
		_ = u.body.Close()
	}
	<-reading
}
