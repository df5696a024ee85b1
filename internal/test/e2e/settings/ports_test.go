//go:build linux

package settings_test

import (
	"net"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestTheProjectsPortStaysItsAddress(t *testing.T) {
	t.Parallel()
	port, next := testenv.FreePort(t), testenv.FreePort(t)
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "PORT=" + port + "\nBASE=http://localhost:${PORT}"}))
	s.AwaitOutput("watchd http://localhost:" + port)
	if reply := s.GetFrom(port, "/env?$BASE"); reply.Body != "http://localhost:"+port {
		t.Errorf("reply = %+v", reply)
	}
	for target, want := range map[string]string{
		"http://localhost:$PORT/a?b=%2F": s.URL + "/a?b=%2F", "http://0.0.0.0:$PORT": s.URL,
		"$BASE/a": "http://localhost:" + port + "/a", "http://localhost:1/": "http://localhost:1/",
	} {
		if got := s.Get("/away?" + target).Header.Get("Location"); got != want {
			t.Errorf("a redirect to %s leads to %s", target, got)
		}
	}
	s.Save(".env", "PORT="+next)
	s.Await(web.EventReload, 2)
	s.Client.CloseIdleConnections()
	if now, before := s.GetFrom(next, "/"), s.GetFrom(port, "/"); now.Body != "one" || before.Code != 0 {
		t.Errorf("the new port: %+v; the old one: %+v", now, before)
	}
}

func TestBusyProjectPortIsNamed(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	l, err := net.Listen("tcp", "127.0.0.1:"+port)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	s := watchdtest.Serve(t, files{".env": "PORT=" + port, "index.ts": `export default { fetch: () => new Response("up") }`})
	s.AwaitOutput("the project's PORT is " + port + ", but port " + port + " is in use")
	s.Expect("/", "up")
}

func TestPortKeepsItsForm(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "HABIT=whole-address\nPORT=127.0.0.1:" + port}))
	if given := s.GetFrom(port, "/env?$PORT").Body; !strings.HasPrefix(given, "127.0.0.1:6") {
		t.Errorf("PORT = %s", given)
	}
}

func TestAppThatDiesOfABarePortGetsNone(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "HABIT=whole-address\nOWN_ADDRESS=127.0.0.1:" + testenv.FreePort(t)}))
	s.AwaitOutput("started again with PORT left alone")
	s.Save("word.go", edited)
	s.Expect("/", "two")
	if errs := s.Events(web.EventError); len(errs) > 0 {
		t.Errorf("errors: %+v", errs)
	}
}

func TestAppThatTakesTheProjectsPortItselfGetsIt(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "HABIT=own-address\nPORT=" + port + "\nOWN_ADDRESS=127.0.0.1:" + port}))
	s.AwaitOutput("the app takes port " + port + " by itself")
	s.Save("word.go", edited)
	s.Expect("/", "two")
}

func TestFixedPortOfANodeAppStillAnswers(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	port := testenv.FreePort(t)
	s := watchdtest.Serve(t, files{"server.js": `require("http").createServer((_, res) => res.end("up")).listen(` + port + `, "127.0.0.1")`})
	s.AwaitOutput("Open http://localhost:" + port)
	if reply := s.GetFrom(port, "/"); reply.Body != "up" {
		t.Errorf("reply = %+v", reply)
	}
}
