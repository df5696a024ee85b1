//go:build unix

package process_test

import (
	"bufio"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"testing"

	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

// shell returns once the script has printed a line. Its output ends when all its processes have.
func shell(t *testing.T, script string) (*process.Context, *unload.Tracker, io.Reader) {
	t.Helper()
	tracker := unload.NewTracker(unload.TrackerOptions{})
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	t.Cleanup(func() { _ = tracker.Close(); _ = r.Close() })
	cmd := exec.Command("sh", "-c", script)
	cmd.Stdout = w
	c, err := process.Start(tracker, "script", cmd, process.Options{})
	if err != nil {
		t.Fatal(err)
	}
	output := bufio.NewReader(r)
	if _, err := output.ReadString('\n'); err != nil {
		t.Fatal(err)
	}
	return c, tracker, output
}

func TestDeadlineKillsTheWholeTree(t *testing.T) {
	c, tracker, output := shell(t, `trap '' TERM; sleep 600 & echo ready; wait`)
	_ = c.UnloadWithin(0)
	unloadtest.Verify(t, c)
	if _, err := io.ReadAll(output); err != nil || tracker.Counters().Forced != 1 || c.Err() == nil {
		t.Errorf("read: %v; counters %+v; exit: %v", err, tracker.Counters(), c.Err())
	}
}

func TestProxiedRequestHoldsTheProgram(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		close(entered)
		<-proceed
		w.WriteHeader(http.StatusCreated)
	}))
	defer backend.Close()
	c, tracker, _ := shell(t, `echo ready; exec sleep 600`)
	proxy, err := c.NewProxy(nil)
	if err != nil {
		t.Fatal(err)
	}
	get := func() int {
		w := httptest.NewRecorder()
		proxy.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/slow", nil))
		return w.Code
	}
	first := make(chan int)
	go func() { first <- get() }()
	proxy.SetAddr(backend.Listener.Addr().String())
	<-entered

	_ = c.Unload()
	if code, h := get(), c.Holders(); code != http.StatusServiceUnavailable || len(h) != 1 || h[0].Detail != "GET /slow" || c.Err() != nil {
		t.Errorf("a new request got %d; holders %v; exit: %v", code, h, c.Err())
	}
	close(proceed)
	if code := <-first; code != http.StatusCreated {
		t.Errorf("the request in flight got %d", code)
	}
	unloadtest.Verify(t, c)
	if tracker.Counters().Forced != 0 {
		t.Errorf("counters = %+v", tracker.Counters())
	}
}
