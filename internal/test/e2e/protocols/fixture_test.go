// Package protocols_test sends gRPC, HTTP/2 and TLS through watchd, as a process.
package protocols_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

func word(w any) string { return fmt.Sprintf("package main\n\nconst word = %q\n", fmt.Sprint(w)) }

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// compileLibraries fills Go's cache once, so that no test's first build outlasts its patience.
var compileLibraries = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-race=false", "-o", os.DevNull, "./testdata/app").CombinedOutput()
})

// project is testdata/app, with this module's dependencies so that nothing is downloaded.
func project(t *testing.T, mode string) string {
	if out, err := compileLibraries(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	_, requirements, _ := strings.Cut(read(t, "../../../../go.mod"), "\n")
	return testenv.Project(t, map[string]string{
		"go.mod": "module example.com/app\n" + requirements, "go.sum": read(t, "../../../../go.sum"),
		"main.go": read(t, "testdata/app/main.go"), "word.go": word("one"), ".env": "MODE=" + mode,
	})
}

func start(t *testing.T, cmd *exec.Cmd) *watchdtest.Server {
	s := watchdtest.StartCommand(t, cmd)
	s.Await(web.EventReload, 1)
	return s
}

func serve(t *testing.T, mode string, args ...string) *watchdtest.Server {
	t.Parallel()
	return start(t, watchdtest.Command(t, project(t, mode), append([]string{"--json", "--port", "0"}, args...)...))
}

// address returns the host and port of a server.
func address(s *watchdtest.Server) string {
	_, rest, _ := strings.Cut(s.URL, "://")
	return rest
}

// newClient returns one that speaks only that version of HTTP. With a nil config it accepts any certificate.
func newClient(t *testing.T, version int, config *tls.Config) *http.Client {
	if config == nil {
		config = &tls.Config{InsecureSkipVerify: true}
	}
	transport := &http.Transport{Protocols: new(http.Protocols), TLSClientConfig: config}
	transport.Protocols.SetHTTP1(version == 1)
	transport.Protocols.SetHTTP2(version == 2)
	transport.Protocols.SetUnencryptedHTTP2(version == 2)
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Timeout: watchdtest.Patience}
}

// expect posts "data", and compares the answer.
func expect(t *testing.T, client *http.Client, url, want string) {
	t.Helper()
	res, err := client.Post(url, "text/plain", strings.NewReader("data"))
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	if got, err := io.ReadAll(res.Body); err != nil || string(got) != want {
		t.Errorf("%s: %q, %v; want %q", url, got, err, want)
	}
}

func awaitNotice(s *watchdtest.Server, part string) string {
	return s.AwaitWhere(web.EventNotice, func(e web.Event) bool { return strings.Contains(e.Message, part) }).Message
}
