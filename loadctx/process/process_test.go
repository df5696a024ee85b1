package process_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/loadctx/process"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

// TestMain lets the test binary play a program that ignores signals, and may have a child like itself.
func TestMain(m *testing.M) {
	switch os.Getenv("PROCESS_TEST_ROLE") {
	case "":
		m.Run()
		return
	case "stubborn parent":
		signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM)
		cmd := play("stubborn child")
		cmd.Stdout = os.Stdout
		_ = cmd.Run()
	case "stubborn child":
		signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM)
		fallthrough
	default:
		fmt.Println("ready")
	}
	time.Sleep(10 * time.Minute)
}

func play(role string) *exec.Cmd {
	self, _ := os.Executable()
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), "PROCESS_TEST_ROLE="+role)
	return cmd
}

// start returns once the program has printed a line. Its output ends when all its processes have.
func start(t *testing.T, role string) (*process.Context, *unload.Tracker, io.Reader) {
	t.Helper()
	tracker := unload.NewTracker(unload.TrackerOptions{})
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	t.Cleanup(func() { _ = tracker.Close(); _ = r.Close() })
	cmd := play(role)
	cmd.Stdout = w
	c, err := process.Start(tracker, role, cmd, process.Options{})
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
	c, tracker, output := start(t, "stubborn parent")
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
	c, tracker, _ := start(t, "plain")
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
