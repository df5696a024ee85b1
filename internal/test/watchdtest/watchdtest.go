// Package watchdtest drives watchd from outside, as a process, for tests. The test
// binary stands in for the command, so the race detector covers it too.
package watchdtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/cli"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/web"
)

const role = "WATCHD_TEST_IS_WATCHD"

// Patience is how long anything may take before a test gives up on it.
const Patience = 90 * time.Second

// Main is the body of TestMain.
func Main(m *testing.M) {
	if os.Getenv(role) != "" {
		_ = os.Unsetenv(role)
		os.Exit(cli.Main("", os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	if signal.Ignored(syscall.SIGHUP) { // watchd would inherit that from nohup, but it does not inherit a handler
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	m.Run()
}

// Command returns the command that runs watchd with these arguments, in dir.
func Command(t testing.TB, dir string, args ...string) *exec.Cmd {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(self, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), role+"=1", "WATCHD_CACHE="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	cmd.Env = append(cmd.Env, "GOFLAGS="+strings.ReplaceAll(os.Getenv("GOFLAGS"), "-race", "")) // -race is meant for watchd, not for its apps
	if slices.ContainsFunc(args, func(arg string) bool { return arg == "--json" || arg == "smoke" }) {
		cmd.Env = append(cmd.Env, ownConfigDir(t)...)
	}
	return cmd
}

// ownConfigDir returns variables that keep watchd's certificate out of the user's configuration directory, on Linux and
// Windows. Go's own settings stay where they are.
func ownConfigDir(t testing.TB) []string {
	usual, _ := os.UserConfigDir() // without one, Go has no settings either
	dir := t.TempDir()
	return []string{"XDG_CONFIG_HOME=" + dir, "AppData=" + dir, "GOENV=" + cmp.Or(os.Getenv("GOENV"), filepath.Join(usual, "go", "env"))}
}

// A Server is a running watchd. It is stopped when the test ends.
type Server struct {
	Dir, URL string
	Cmd      *exec.Cmd
	Client   *http.Client

	t      testing.TB
	exited chan struct{}

	mu      sync.Mutex
	changed chan struct{}
	events  []web.Event
	taken   map[int]bool
	output  strings.Builder
}

// Serve writes a project, starts watchd in it, and waits for the first generation.
func Serve(t testing.TB, files map[string]string, args ...string) *Server {
	t.Helper()
	s := Start(t, testenv.Project(t, files), args...)
	s.Await(web.EventReload, 1)
	return s
}

// Start starts watchd in dir, on any port unless args name one, and waits until it listens.
func Start(t testing.TB, dir string, args ...string) *Server {
	t.Helper()
	return StartCommand(t, Command(t, dir, append([]string{"--json", "--port", "0"}, args...)...))
}

// StartCommand is [Start] for a [Command] that has --json.
func StartCommand(t testing.TB, cmd *exec.Cmd) *Server {
	t.Helper()
	s := &Server{
		Dir: cmd.Dir, Cmd: cmd, t: t, exited: make(chan struct{}), changed: make(chan struct{}), taken: map[int]bool{},
		Client: &http.Client{
			Transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 16}, Timeout: Patience,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	cmd.Stderr = outputWriter{s}
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go s.read(stdout)
	t.Cleanup(s.finish)
	s.URL = strings.Replace(s.Await(web.EventHello, 0).Message, "localhost", "127.0.0.1", 1)
	return s
}

func (s *Server) read(stdout io.Reader) {
	defer close(s.exited)
	for decoder := json.NewDecoder(stdout); ; {
		var e web.Event
		if err := decoder.Decode(&e); err != nil {
			if rest, _ := io.ReadAll(io.MultiReader(decoder.Buffered(), stdout)); strings.TrimSpace(string(rest)) != "" {
				s.t.Errorf("standard output is not JSON: %q", rest)
			}
			_ = s.Cmd.Wait()
			return
		}
		s.update(func() { s.events = append(s.events, e) })
	}
}

type outputWriter struct{ server *Server }

func (w outputWriter) Write(p []byte) (int, error) {
	w.server.update(func() { w.server.output.Write(p) })
	return len(p), nil
}

func (s *Server) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *Server) finish() {
	s.Client.CloseIdleConnections()
	select {
	case <-s.exited:
	default:
		if code := s.Stop(os.Interrupt); code != 0 {
			s.t.Errorf("watchd ended with status %d", code)
		}
	}
	if s.t.Failed() {
		said := ran.ReplaceAllString(s.Output(), "")
		s.t.Logf("watchd said:\n%s", strings.Join(strings.FieldsFunc(said, func(r rune) bool { return r == '\n' }), "\n"))
	}
}

// Stop sends the signals, and returns the exit status.
func (s *Server) Stop(signals ...os.Signal) int {
	for _, signal := range signals {
		_ = sendSignal(s.Cmd.Process, signal) // it may have ended already
	}
	select {
	case <-s.exited:
	case <-time.After(Patience):
		s.t.Error("watchd does not end")
		_ = s.Cmd.Process.Kill()
		<-s.exited
	}
	return s.Cmd.ProcessState.ExitCode()
}

// until waits for a condition on the events and the output.
func (s *Server) until(what string, holds func() bool) {
	s.t.Helper()
	timeout := time.After(Patience)
	for last := false; ; {
		s.mu.Lock()
		ok, changed := holds(), s.changed
		s.mu.Unlock()
		if ok {
			return
		} else if last {
			s.t.Fatalf("never saw %s", what)
		}
		select {
		case <-changed:
		case <-s.exited:
			last = true
		case <-timeout:
			last = true
		}
	}
}

// Await returns the first event of that type that it has not returned before.
// With a generation other than 0, the event must be about that one.
func (s *Server) Await(kind web.EventType, generation int) web.Event {
	s.t.Helper()
	return s.await(fmt.Sprint(kind, " ", generation), func(e web.Event) bool { return e.Type == kind && (generation == 0 || e.Generation == generation) })
}

// AwaitWhere is [Server.Await] with any condition. An empty type stands for all.
func (s *Server) AwaitWhere(kind web.EventType, matches func(web.Event) bool) web.Event {
	s.t.Helper()
	return s.await(string(kind), func(e web.Event) bool { return (kind == "" || e.Type == kind) && matches(e) })
}

func (s *Server) await(what string, matches func(web.Event) bool) (found web.Event) {
	s.t.Helper()
	s.until("the event "+what, func() bool {
		for i, e := range s.events {
			if !s.taken[i] && matches(e) {
				s.taken[i], found = true, e
				return true
			}
		}
		return false
	})
	return found
}

// Events returns the events of one type that have come so far.
func (s *Server) Events(kind web.EventType) []web.Event {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.events), func(e web.Event) bool { return e.Type != kind })
}

// AwaitOutput waits until watchd or the app has printed the text.
func (s *Server) AwaitOutput(text string) {
	s.t.Helper()
	s.until(fmt.Sprintf("the output %q", text), func() bool { return strings.Contains(s.output.String(), text) })
}

// Output returns all that has been printed, apart from the events.
func (s *Server) Output() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.String()
}

// Save writes a file of the project.
func (s *Server) Save(name, content string) {
	s.t.Helper()
	testenv.Write(s.t, s.Dir, name, content)
}

// A Reply is a response that has been read. If the request failed, Code is 0 and Body is the error.
type Reply struct {
	Code            int
	Header, Trailer http.Header
	Body            string
}

// Do sends a request with headers given as name and value. Any goroutine may call it.
func (s *Server) Do(method, path, body string, headers ...string) Reply {
	return s.send(method, path, strings.NewReader(body), headers...)
}

func (s *Server) send(method, path string, body io.Reader, headers ...string) Reply {
	req, err := http.NewRequest(method, s.URL+path, body)
	if err != nil {
		return Reply{Body: err.Error()}
	}
	for pair := range slices.Chunk(headers, 2) {
		req.Header.Add(pair[0], pair[1])
	}
	req.Host = req.Header.Get("Host")
	return readReply(s.Client.Do(req))
}

func readReply(res *http.Response, err error) Reply {
	if err != nil {
		return Reply{Body: err.Error()}
	}
	defer res.Body.Close()
	content, err := io.ReadAll(res.Body)
	if err != nil {
		return Reply{Body: err.Error()}
	}
	return Reply{res.StatusCode, res.Header, res.Trailer, string(content)}
}

// Get is [Server.Do] for a GET.
func (s *Server) Get(path string, headers ...string) Reply {
	return s.Do(http.MethodGet, path, "", headers...)
}

// ExpectSaved fails the test unless the path answers with that status and that part in its body. Only on Linux is
// a save sure to be noticed before the next request, so on other systems it asks until then.
func (s *Server) ExpectSaved(path string, code int, part string, headers ...string) Reply {
	s.t.Helper()
	for began := time.Now(); ; {
		reply := s.Get(path, headers...)
		if reply.Code == code && strings.Contains(reply.Body, part) {
			return reply
		}
		if runtime.GOOS == "linux" || time.Since(began) > Patience {
			s.t.Fatalf("GET %s = %d %q, want %d and %q", path, reply.Code, reply.Body, code, part)
		}
	}
}

// Expect fails the test unless the path answers 200 with that body.
func (s *Server) Expect(path, body string) Reply {
	s.t.Helper()
	reply := s.Get(path)
	if reply.Code != http.StatusOK || reply.Body != body {
		s.t.Fatalf("GET %s = %d %q, want %q", path, reply.Code, reply.Body, body)
	}
	return reply
}

// Status returns the answer of /_watchd/status.
func (s *Server) Status() (status web.Status) {
	s.t.Helper()
	if reply := s.Get("/_watchd/status"); json.Unmarshal([]byte(reply.Body), &status) != nil {
		s.t.Fatalf("status = %+v", reply)
	}
	return status
}

// Background sends a GET, and delivers the reply when it comes.
func (s *Server) Background(path string) <-chan Reply {
	reply := make(chan Reply, 1)
	go func() { reply <- s.Get(path) }()
	return reply
}

// GetFrom sends a GET to another port on loopback.
func (s *Server) GetFrom(port, path string) Reply {
	return readReply(s.Client.Get("http://127.0.0.1:" + port + path))
}
