//go:build linux

// Package stack_test runs watchd on projects of several processes, and with real generators.
package stack_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

const goMod = "module example.com/app\n\ngo 1.26\n"

// goServer is a program that answers every path with an expression, which may use the request r.
func goServer(imports, expression string) string {
	return "package main\n\nimport (\n\"fmt\"\n\"net/http\"\n\"os\"\n" + imports + "\n)\n\nfunc main() {\n" +
		"panic(http.ListenAndServe(\"127.0.0.1:\"+os.Getenv(\"PORT\"), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, " + expression + ") })))\n}\n"
}

// handler is a script app that answers with a word and the path.
func handler(word string) string {
	return `export default (request) => new Response("` + word + ` " + new URL(request.url).pathname)`
}

// awaitService returns the next event of that type for a service.
func awaitService(s *watchdtest.Server, name string, kind report.EventType) report.Event {
	return s.AwaitWhere("service."+kind, func(e report.Event) bool { return e.Service == name })
}

func serviceNamed(t *testing.T, s *watchdtest.Server, name string) report.ServiceStatus {
	t.Helper()
	all := s.Status().Services
	i := slices.IndexFunc(all, func(service report.ServiceStatus) bool { return service.Name == name })
	if i < 0 {
		t.Fatalf("there is no service %s in %+v", name, all)
	}
	return all[i]
}

// startWithout starts watchd with no programs on PATH but go, and the system's own.
func startWithout(t *testing.T, dir string) *watchdtest.Server {
	cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(testenv.Tool(t, "go"))+":/usr/bin:/bin")
	return watchdtest.StartCommand(t, cmd)
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}
