package fetch

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// FromHandler makes a fetch function that h answers, with no socket. The handler
// runs off the loop, and must return once its request's context is cancelled or
// its writes fail. Only a job may call FromHandler.
func FromHandler(realm *webapi.Realm, h http.Handler) (sobek.Value, error) {
	return realm.Call("fetch", "fetchVia", realm.Wrap(route(func(r *http.Request) func() (*http.Response, error) {
		w := &pipeWriter{header: http.Header{}, ready: make(chan struct{})}
		w.response.Body, w.body = io.Pipe()
		realm.Loop.Go(func(context.Context) eventloop.Job {
			w.serve(h, r)
			return nil
		})
		return func() (*http.Response, error) {
			select {
			case <-w.ready:
				return &w.response, w.err
			case <-r.Context().Done():
				return nil, r.Context().Err()
			}
		}
	})))
}

// A pipeWriter turns what a handler writes into a response, as it is written.
type pipeWriter struct {
	header http.Header
	body   *io.PipeWriter

	ready    chan struct{} // closed once response or err is set
	response http.Response
	err      error
}

func (w *pipeWriter) serve(h http.Handler, r *http.Request) {
	served := r.Clone(r.Context())
	served.RequestURI, served.URL.Opaque = r.URL.RequestURI(), ""
	if served.Body == nil {
		served.Body = http.NoBody
	}
	defer served.Body.Close()
	defer context.AfterFunc(r.Context(), func() { w.body.CloseWithError(r.Context().Err()) })()
	defer func() {
		if p := recover(); p != nil {
			err := fmt.Errorf("the handler failed: %v", p)
			w.body.CloseWithError(err)
			if w.response.StatusCode == 0 {
				w.err = err
			}
		}
		w.WriteHeader(http.StatusOK)
		_ = w.body.Close()
	}()
	h.ServeHTTP(w, served)
}

func (w *pipeWriter) Header() http.Header { return w.header }

func (w *pipeWriter) WriteHeader(status int) {
	if w.response.StatusCode != 0 || status < http.StatusOK {
		return
	}
	w.response.StatusCode, w.response.Status = status, strconv.Itoa(status)+" "+http.StatusText(status)
	w.response.Header, w.response.ContentLength = http.Header{}, -1
	for key, values := range w.header {
		for _, value := range values {
			w.response.Header.Add(key, value)
		}
	}
	close(w.ready)
}

func (w *pipeWriter) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	return w.body.Write(p)
}

func (w *pipeWriter) Flush() { w.WriteHeader(http.StatusOK) }
