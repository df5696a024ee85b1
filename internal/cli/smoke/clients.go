package smoke

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// clientsPerPath is how many clients request each path at the same time.
	clientsPerPath = 4
	// pause is the time between a client's requests. It leaves processor time for the build.
	pause = 5 * time.Millisecond
	// maxQuoted is how much of a failed answer is kept.
	maxQuoted = 2048
)

// clients request the paths, and add each answer to the record.
type clients struct {
	address   string
	paths     []string
	named     int // how many of the paths have to exist. A service need not have a page at its bare prefix.
	record    *record
	transport *http.Transport
	// http2 is for the paths in onlyHTTP2, which the start has found to be those of a server such as gRPC's.
	http2     *http.Transport
	onlyHTTP2 map[string]bool
	probing   atomic.Pointer[string]
}

// newClients requests the named paths. With none named, it requests / and the prefix of each service.
func newClients(address string, paths, prefixes []string, r *record) *clients {
	named := max(1, len(paths))
	if len(paths) == 0 {
		paths = slices.Compact(append([]string{"/"}, prefixes...))
	}
	c := &clients{
		address: address, paths: paths, named: named, record: r, onlyHTTP2: map[string]bool{},
		transport: &http.Transport{MaxIdleConnsPerHost: (clientsPerPath + 1) * len(paths), TLSClientConfig: ownServer()},
		http2:     &http.Transport{Protocols: new(http.Protocols)},
	}
	c.http2.Protocols.SetUnencryptedHTTP2(true)
	return c
}

// ownServer returns the settings for TLS to the server in this process, whose certificate need not be trusted.
func ownServer() *tls.Config { return &tls.Config{InsecureSkipVerify: true} }

func (c *clients) close() {
	c.transport.CloseIdleConnections()
	c.http2.CloseIdleConnections()
}

// chooseProtocol has a path requested over HTTP/2 if the app does not answer over HTTP/1, and does over that.
// It returns the answer that counts.
func (c *clients) chooseProtocol(ctx context.Context, path string) (*http.Response, string, error) {
	res, body, err := c.get(ctx, path)
	if err != nil || res.StatusCode != http.StatusBadGateway {
		return res, body, err
	}
	c.onlyHTTP2[path] = true
	if other, otherBody, err := c.get(ctx, path); err == nil && other.StatusCode != http.StatusBadGateway {
		return other, otherBody, nil
	}
	delete(c.onlyHTTP2, path)
	return res, body, nil
}

// probe asks for each path once. At the start, a 4xx answer fails too.
func (c *clients) probe(ctx context.Context, start bool) error {
	for i, path := range c.paths {
		c.probing.Store(&path)
		get := c.get
		if start {
			get = c.chooseProtocol
		}
		c.request(ctx, get, path, start && i < c.named)
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	c.probing.Store(nil)
	return nil
}

// waiting describes the probe that has not been answered yet, or returns "" if there is none.
func (c *clients) waiting() string {
	if path := c.probing.Load(); path != nil {
		return "GET " + *path + " has not been answered in full"
	}
	return ""
}

// start keeps requests in flight until stop is called. If finish is true, stop waits for the last requests,
// for at most limit (0 is no limit). Otherwise it aborts them.
func (c *clients) start(ctx context.Context) (stop func(finish bool, limit time.Duration) error) {
	ctx, abort := context.WithCancel(ctx)
	enough := make(chan struct{})
	var running sync.WaitGroup
	for i := range clientsPerPath * len(c.paths) {
		running.Go(func() {
			for {
				c.request(ctx, c.get, c.paths[i%len(c.paths)], false)
				select {
				case <-time.After(pause):
				case <-enough:
					return
				}
			}
		})
	}
	return func(finish bool, limit time.Duration) error {
		defer abort()
		close(enough)
		if !finish {
			abort()
		}
		if !finish || limit == 0 {
			running.Wait()
			return nil
		}
		late := time.AfterFunc(limit, abort)
		running.Wait()
		if !late.Stop() {
			return fmt.Errorf("timed out after %v: the last requests have not been answered in full", limit)
		}
		return nil
	}
}

func (c *clients) request(ctx context.Context, get func(context.Context, string) (*http.Response, string, error), path string, start bool) {
	res, body, err := get(ctx, path)
	if ctx.Err() != nil {
		return // the code that cancelled the request reports the reason
	}
	f := &Failure{Kind: kindRequest}
	if start {
		f.Kind = kindPath
	}
	if res != nil {
		f.Generation, _ = strconv.Atoi(res.Header.Get("X-Watchd-Generation"))
	}
	switch {
	case err != nil:
		f.Message = fmt.Sprintf("GET %s failed: %v", path, err)
	case res.StatusCode >= http.StatusInternalServerError:
		f.Message, f.Detail = fmt.Sprintf("GET %s answered %s", path, res.Status), body
	case res.Header.Get("Grpc-Status") != "": // a gRPC server has no page, and this is how it says so
		f = nil
	case start && res.StatusCode >= http.StatusBadRequest:
		f.Message = fmt.Sprintf("GET %s answered %s; name a path that works with --path", path, res.Status)
	default:
		f = nil
	}
	c.record.answered(f)
}

// get requests a path without following redirects. It reads the whole body, and returns its beginning.
func (c *clients) get(ctx context.Context, path string) (*http.Response, string, error) {
	// A body that cannot be rewound keeps the transport from hiding a dropped connection by a retry.
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.address+path, io.NopCloser(strings.NewReader("")))
	if err != nil {
		return nil, "", err
	}
	req.Header.Set("User-Agent", "watchd-smoke")
	transport := c.transport
	if c.onlyHTTP2[path] {
		transport, req.URL.Scheme = c.http2, "http"
	}
	res, err := transport.RoundTrip(req)
	if err != nil {
		return nil, "", err
	}
	defer res.Body.Close()
	if strings.HasPrefix(res.Header.Get("Content-Type"), "text/event-stream") {
		return res, "", nil // an event stream never ends
	}
	head, err := io.ReadAll(io.LimitReader(res.Body, maxQuoted))
	if err == nil {
		_, err = io.Copy(io.Discard, res.Body)
	}
	return res, strings.TrimSpace(strings.ToValidUTF8(string(head), "")), err
}
