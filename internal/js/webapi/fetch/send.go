package fetch

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strconv"
	"strings"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/url"
)

// A route starts a request, and is called in a job. The function that it returns waits for the
// response, and is called off the loop.
type route func(*http.Request) func() (*http.Response, error)

func network(transport http.RoundTripper) route {
	return func(r *http.Request) func() (*http.Response, error) {
		return func() (*http.Response, error) {
			if transport != nil {
				return transport.RoundTrip(r)
			}
			if r.Body != nil {
				_ = r.Body.Close()
			}
			return nil, errors.New("the host gave this context no network")
		}
	}
}

func sendFunctions(realm *webapi.Realm) webapi.Members {
	return webapi.Members{
		"network": realm.Wrap(network(realm.Options.Transport)),
		"send": func(via sobek.Value, method, address string, headers, body sobek.Value) sobek.Value {
			header := webapi.Unwrap[*headerList](headers).fields.Clone()
			return send(realm, webapi.Unwrap[route](via), method, address, header, takePayload(realm, body))
		},
		"readDataURL": func(address string) sobek.Value {
			mediaType, data, err := readDataURL(address)
			if err != nil {
				panic(realm.Error(err))
			}
			return realm.Runtime.NewArray(mediaType, realm.Runtime.NewArrayBuffer(data))
		},
	}
}

// send makes one round trip. It returns a promise of the response, and a function that cancels
// the request. It does not follow redirects; send.ts does.
func send(realm *webapi.Realm, via route, method, address string, header http.Header, body payload) sobek.Value {
	rt := realm.Runtime
	ctx, cancel := context.WithCancel(realm.Loop.Context())
	request, err := newRequest(ctx, method, address, header, body)
	if err != nil {
		cancel()
		panic(realm.Error(fmt.Errorf("fetch failed: %w", err)))
	}
	wait := via(request)
	promise := realm.Async(func(context.Context) (any, error) {
		r, err := wait()
		if err != nil {
			cancel()
			return nil, fmt.Errorf("fetch failed: %s %s: %w", method, request.URL, err)
		}
		body := newResponseSource(ctx, cancel, r, method)
		return func() any {
			_, statusText, _ := strings.Cut(r.Status, " ")
			return rt.NewArray(r.StatusCode, statusText, realm.Wrap(&headerList{fields: r.Header, immutable: true}), realm.Wrap(body))
		}, nil
	})
	return rt.NewArray(promise, func() { cancel() })
}

func newRequest(ctx context.Context, method, address string, header http.Header, body payload) (*http.Request, error) {
	var content io.Reader
	if body.stream != nil {
		content = &streamReader{ctx: ctx, stream: body.stream, closed: make(chan struct{})}
	} else if body.present {
		content = bytes.NewReader(body.data)
	}
	// net/url refuses a stray percent sign in a path, which the web sends as it is.
	parsed := url.Parse(address, nil)
	r, err := http.NewRequestWithContext(ctx, method, url.Origin(parsed), content)
	if err != nil {
		return nil, err
	}
	path := parsed.Pathname()
	r.URL.Path, r.URL.RawPath, r.URL.RawQuery = string(url.Unescape(path)), path, parsed.Query()
	if r.URL.EscapedPath() != path && !strings.HasPrefix(path, "//") {
		r.URL.Opaque = path
	}
	if body.stream != nil {
		r.ContentLength, err = strconv.ParseInt(header.Get("Content-Length"), 10, 64)
		if err != nil {
			r.ContentLength = -1
		}
	}

	// A forwarded request brings these along, but they describe the connection that it came on.
	for _, key := range []string{"Host", "Connection", "Keep-Alive", "Content-Length", "Transfer-Encoding", "Upgrade", "Expect"} {
		delete(header, key)
	}
	if header.Get("Range") != "" || header.Get("Accept-Encoding") == "identity" {
		header.Set("Accept-Encoding", "identity")
	} else {
		header.Set("Accept-Encoding", "gzip, deflate")
	}
	for key, value := range map[string]string{"Accept": "*/*", "User-Agent": webapi.UserAgent} {
		if header[key] == nil {
			header.Set(key, value)
		}
	}
	r.Header = header
	return r, nil
}

// newResponseSource returns the response's body, decompressed if necessary. It then removes
// Content-Encoding and Content-Length, which no longer apply, so that a handler can return the
// response as its own.
func newResponseSource(ctx context.Context, cancel context.CancelFunc, r *http.Response, method string) *source {
	body := r.Body
	context.AfterFunc(ctx, func() { _ = body.Close() })
	s := &source{reader: body, length: r.ContentLength, release: cancel}
	coding := strings.ToLower(r.Header.Get("Content-Encoding"))
	if method != http.MethodHead && (coding == "gzip" || coding == "x-gzip" || coding == "deflate") {
		s.reader, s.length = &decompressor{compressed: bufio.NewReader(body), coding: coding}, -1
		r.Header.Del("Content-Encoding")
		r.Header.Del("Content-Length")
	}
	// A response that is dropped unread would keep its connection until the context ends.
	runtime.AddCleanup(s, func(cancel context.CancelFunc) { cancel() }, cancel)
	return s
}

// A decompressor starts on the first Read, since starting waits for data.
type decompressor struct {
	compressed *bufio.Reader
	coding     string
	plain      io.Reader
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.plain == nil {
		if _, err := d.compressed.Peek(1); err != nil {
			return 0, err
		}
		var plain io.Reader
		if d.coding == "deflate" {
			plain, err = zlib.NewReader(d.compressed)
		} else {
			plain, err = gzip.NewReader(d.compressed)
		}
		if err != nil {
			return 0, err
		}
		d.plain = plain
	}
	return d.plain.Read(p)
}
