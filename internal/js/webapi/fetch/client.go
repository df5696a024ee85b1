package fetch

import (
	"errors"
	"net/http"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// A client represents the HTTP client of one request on the event loop. A timer can keep its
// task alive for any length of time, so it must not refer to net/http's request or writer.
type client struct {
	realm     *webapi.Realm
	task      *eventloop.Task
	responses chan response
	failed    chan error

	// Only jobs use these.
	over, gone bool
	stream     *scriptStream
	abort      sobek.Callable
}

type response struct {
	status int
	header http.Header
	body   payload
}

func newClient(realm *webapi.Realm) *client {
	c := &client{realm: realm, responses: make(chan response, 1), failed: make(chan error, 1)}
	c.task = &eventloop.Task{Aborted: c.offerFailure}
	return c
}

// callHandler calls the app's handler, and sends the outcome to c.responses or c.failed.
func (c *client) callHandler(call func(*sobek.Runtime, sobek.Value) (sobek.Value, error), method, url string, header http.Header, body *source) error {
	realm, rt := c.realm, c.realm.Runtime
	wrapped := sobek.Null()
	if body != nil {
		wrapped = realm.Wrap(body)
	}
	result, err := realm.Call("fetch", "receive",
		rt.ToValue(method), rt.ToValue(url), realm.Wrap(&headerList{fields: header}), wrapped, realm.Wrap(c))
	if err == nil {
		result, err = call(rt, result)
	}
	if err == nil {
		err = eventloop.Await(rt, result, c.settle)
	}
	if eventloop.IsAbort(err) {
		return err
	}
	if err != nil {
		c.fail(jserror.From(rt, err))
	}
	return nil
}

func (c *client) settle(result sobek.Value, rejection *jserror.Error) {
	if rejection != nil {
		c.fail(rejection)
		return
	}
	unpacked, err := c.realm.Call("fetch", "unpack", result)
	if err != nil {
		c.fail(jserror.From(c.realm.Runtime, err))
		return
	}
	parts := unpacked.(*sobek.Object)
	r := response{
		status: int(parts.GetIdx(0).ToInteger()),
		header: webapi.Unwrap[*headerList](parts.GetIdx(1)).fields.Clone(),
		body:   takePayload(c.realm, parts.GetIdx(2)),
	}
	if !c.over {
		c.stream = r.body.stream
		c.responses <- r
	} else if r.body.stream != nil {
		c.realm.Loop.Post(c.task, r.body.stream.cancel)
	}
}

// offerFailure tries to pass err to the HTTP handler's goroutine, and reports whether it could.
func (c *client) offerFailure(err error) bool {
	if c.over || c.realm.Loop.Context().Err() != nil {
		return false
	}
	select {
	case c.failed <- err:
		return true
	default:
		return false
	}
}

// fail passes err to the HTTP handler's goroutine, or reports it as uncaught if that no longer
// waits. It ignores an AbortError after the client has gone, which is the expected end of a
// handler whose signal was aborted.
func (c *client) fail(err error) {
	if e, ok := errors.AsType[*jserror.Error](err); ok && c.gone && e.Name == "AbortError" {
		return
	}
	if !c.offerFailure(err) {
		c.realm.Loop.Report(err)
	}
}

// onGone registers the function that aborts request.signal when the client goes away. It
// reports whether the client has gone already.
func (c *client) onGone(abort sobek.Value) (already bool) {
	if !c.over {
		c.abort, _ = sobek.AssertFunction(abort)
	}
	return c.gone
}

func (c *client) finish(rt *sobek.Runtime, gone bool) (err error) {
	abort, stream := c.abort, c.stream
	c.over, c.gone, c.abort, c.stream = true, gone, nil, nil
	select {
	case unseen := <-c.failed:
		c.fail(unseen)
	default:
	}
	if gone && abort != nil {
		_, err = eventloop.Call(abort, sobek.Undefined())
	}
	if stream != nil {
		err = errors.Join(err, stream.cancel(rt))
	}
	return err
}
