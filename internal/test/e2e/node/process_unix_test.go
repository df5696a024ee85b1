//go:build unix

package node_test

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func listen(t *testing.T) (*net.TCPListener, int) {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	_ = l.SetDeadline(time.Now().Add(2 * watchdtest.Patience))
	return l, l.Addr().(*net.TCPAddr).Port
}

// Each process holds a connection to the test, which closes when it dies.
func TestSpareAndChildrenDieWithWatchd(t *testing.T) {
	l, port := listen(t)
	s := serve(t, files{
		"node_modules/witness/index.js": fmt.Sprintf(`require("net").connect(%d, "127.0.0.1")`, port),
		"index.ts":                      "import 'witness'\nimport { spawn } from 'node:child_process'\nspawn(process.execPath, ['-r', 'witness', '-e', ''])\n" + listener,
	})
	s.Expect("/", "one")
	var witnesses []net.Conn
	for range 3 { // the generation, its child, and the spare
		conn, err := l.Accept()
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		witnesses = append(witnesses, conn)
	}
	s.Stop(syscall.SIGKILL)
	for i, conn := range witnesses {
		_ = conn.SetDeadline(time.Now().Add(watchdtest.Patience))
		if _, err := io.ReadAll(conn); err != nil {
			t.Errorf("process %d lives on: %v", i, err)
		}
	}
}

func TestIgnoredSignalIsForced(t *testing.T) {
	s := serve(t, files{"index.ts": listener + `process.on("SIGTERM", () => console.log("ignored"))`}, "--drain", "200ms")
	s.Expect("/", "one")
	say(t, s, "two")
	if e := s.Await(web.EventUnloaded, 1); !e.Forced {
		t.Errorf("unloaded = %+v", e)
	}
	s.Await(web.EventCollected, 1)
}

func TestSecondFixedPortChangesToStopThenStart(t *testing.T) {
	l, port := listen(t)
	_ = l.Close()
	s := serve(t, files{"index.ts": strings.Replace(listener, "createServer(async", fmt.Sprintf(
		`await new Promise((done, fail) => createServer().on("error", fail).listen(%d, "127.0.0.1", done)); createServer(async`, port), 1)})
	s.Expect("/", "one")
	say(t, s, "two")
	s.AwaitOutput("two generations cannot run at once")
	say(t, s, "three")
}

func TestWorkerNeverRunsTwice(t *testing.T) {
	s := serve(t, files{"index.ts": `import process from "node:process"
		import { word } from "./word"
		if (word !== "last") setInterval(() => {}, 1000)
		process.on("SIGTERM", () => { console.log("end " + word); process.exit() })
		console.log("start " + word)`})
	s.Await(web.EventReload, 1)
	s.AwaitOutput("start one")
	s.Save("word.ts", word("last"))
	s.AwaitOutput("generation 2 has exited")
	if _, after, _ := strings.Cut(s.Output(), "end one"); !strings.Contains(after, "start last") || len(s.Events(web.EventError)) > 0 {
		t.Error("the workers overlapped, or a clean exit was an error")
	}
}

func TestNativeAddOn(t *testing.T) {
	dir := project(t, files{"index.ts": "import text from './addon.node'\nexport default () => new Response(text)"})
	args := []string{"-shared", "-fPIC", "-o", filepath.Join(dir, "addon.node"), "testdata/addon.c"}
	if runtime.GOOS == "darwin" {
		args = append(args, "-undefined", "dynamic_lookup")
	}
	if out, err := exec.Command(testenv.Tool(t, "cc", "gcc"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	s := watchdtest.Start(t, dir)
	s.Expect("/", "native")
	s.AwaitOutput(`index.ts imports "./addon.node"`)
}
