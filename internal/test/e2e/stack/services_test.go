//go:build linux

package stack_test

import (
	"encoding/json"
	"net/http"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/internal/cli/smoke"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

const apiService = "[[service]]\nname = 'api'\nentry = 'api.ts'\npath = '/api'\n"

func TestASaveRebuildsAndHoldsOnlyTheAppsThatItAffects(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{
		"watchd.toml": apiService, "shared.ts": "", "index.ts": `import "./shared";` + handler("main"), "api.ts": `import "./shared";` + handler("api"),
	})
	s.Expect("/api/a", "api /api/a")
	s.Expect("/apiary", "main /apiary")

	s.Save("api.ts", `console.log("loading"); await new Promise((go) => setTimeout(go, 3_600_000));`+handler("never"))
	s.AwaitOutput("api | loading")
	held := s.Background("/api")
	s.Expect("/", "main /")
	s.Save("api.ts", `import "./shared";`+handler("new"))
	if reply := <-held; reply.Body != "new /api" || reply.Header.Get("X-Watchd-Generation") != "2" {
		t.Errorf("the held request got %+v", reply)
	}
	if e := awaitService(s, "api", web.EventCollected); e.Generation != 1 || s.Status().Generation != 1 {
		t.Errorf("event %+v, and the main app is at %d", e, s.Status().Generation)
	}

	s.Save("shared.ts", "console.log('both')")
	s.Await(web.EventCollected, 1)
	awaitService(s, "api", web.EventCollected)
	s.Save("api.ts", "export default (")
	awaitService(s, "api", web.EventError)
	api, main := serviceNamed(t, s, "api"), s.Status()
	if api.State != "failed" || !api.Stale || api.Generation != 3 || api.Errors[0].File != "api.ts" || api.Counters.Collected != 2 || main.Stale || len(main.Errors) > 0 {
		t.Errorf("service %+v, %+v; main %+v", api, api.AppStatus, main)
	}
	if errs := s.Events(web.EventError); len(errs) > 0 {
		t.Errorf("a service's error came as the main app's: %+v", errs)
	}
}

func TestNoRequestToAServiceIsLost(t *testing.T) {
	t.Parallel()
	work := func(n int) string {
		return `export default (r) => { console.log("ran " + new URL(r.url).searchParams.get("id") + ";"); return new Response("` + strconv.Itoa(n) + `") }`
	}
	s := watchdtest.Serve(t, files{"watchd.toml": "[[service]]\nname = 'work'\nentry = 'work.ts'\npath = '/work'", "index.html": "", "work.ts": work(0)})
	s.Expect("/work?id=first", "0")
	s.UnderLoad(func() {
		for n := 1; n <= 10; n++ {
			s.Save("work.ts", work(n))
			s.Expect("/work?id=x", strconv.Itoa(n))
			awaitService(s, "work", web.EventCollected)
		}
	})
}

func TestAStepThatSeveralAppsNeedRunsOnce(t *testing.T) {
	t.Parallel()
	app := `import word from "./word.txt"; export default () => new Response(word)`
	s := watchdtest.Serve(t, files{
		"watchd.toml": apiService + "[[step]]\nrun = 'echo stepping; cp word.in word.txt'\nwatch = ['word.in']", "word.in": "one", "index.ts": app, "api.ts": app,
	})
	s.Expect("/api", "one")
	s.Save("word.in", "two")
	s.Expect("/api", "two")
	s.Expect("/", "two")
	if n, errs := strings.Count(s.Output(), "stepping\n"), s.Events("service.error"); n != 2 || len(errs) > 0 {
		t.Errorf("the step ran %d times; errors: %+v", n, errs)
	}
}

const echoServer = `const server = require("http").createServer((req, res) => res.end([process.env.WORD, require("path").basename(process.cwd()), req.url].join(" ")));
server.on("upgrade", (req, socket) => {
  const key = require("crypto").createHash("sha1").update(req.headers["sec-websocket-key"] + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest("base64");
  socket.on("error", () => {}).write(Buffer.from("HTTP/1.1 101 Go\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: " + key + "\r\n\r\n\x81\x02hi", "latin1"));
});
process.stdin.on("end", () => process.exit(9)).resume();
server.listen(process.argv[2], "127.0.0.1");`

func TestKeptCommandIsRoutedToAndRestartsOnlyForItsOwnFiles(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	const service = "[[service]]\nname = 'web'\nrun = 'node echo.js $PORT'\ndir = 'front'\nenv = { WORD = 'hello' }\npath = '/app'\nwatch = ['own.conf']\n"
	s := watchdtest.Serve(t, files{"watchd.toml": service, "index.ts": handler("main"), "front/echo.js": echoServer})
	s.Expect("/app/x?y", "hello front /app/x?y")
	socket, _, err := websocket.DefaultDialer.Dial("ws"+s.URL[len("http"):]+"/app/socket", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if _, message, err := socket.ReadMessage(); string(message) != "hi" {
		t.Errorf("the websocket said %q, %v", message, err)
	}

	pid := serviceNamed(t, s, "web").PID
	s.Save("front/echo.js", echoServer+"\n// edited")
	s.Save(".env", "A=1")
	s.Await(web.EventReload, 2)
	s.Save("watchd.toml", "drain = '10s'\n"+service)
	s.Await(web.EventReload, 3)
	s.Do(http.MethodPost, "/_watchd/reload", "")
	s.Await(web.EventReload, 4)
	if now := serviceNamed(t, s, "web"); now.PID != pid || now.State != "running" || now.AppStatus != nil {
		t.Errorf("it was %d, and is %+v", pid, now)
	}

	s.Save("front/own.conf", "1")
	s.Expect("/app", "hello front /app")
	restarted := serviceNamed(t, s, "web").PID
	s.Save("watchd.toml", "# no service")
	s.AwaitOutput("web: it is no longer in the settings")
	s.Expect("/app", "main /app")
	if restarted == pid || syscall.Kill(pid, 0) == nil || syscall.Kill(restarted, 0) == nil {
		t.Errorf("processes %d and %d should differ, and be gone", pid, restarted)
	}
}

func TestCrashIsShownAndRetriedWithABackOff(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"index.html": "", "flaky": "test -e mended && exec sleep 600; echo no luck >&2; exit 3"}, "--with", "sh flaky")
	s.AwaitOutput("sh: it is started again in 500ms")
	s.AwaitOutput("sh: it is started again in 1s")
	if now := serviceNamed(t, s, "sh"); now.State != "failed" || !strings.Contains(now.Errors[0].Message, "exit status 3): no luck") {
		t.Errorf("status = %+v", now)
	}
	s.Save("mended", "yes")
	for serviceNamed(t, s, "sh").State != "running" { // a slow machine may have taken a crash for a start
		awaitService(s, "sh", web.EventReload)
	}
	pid := serviceNamed(t, s, "sh").PID
	if s.Stop(os.Interrupt); syscall.Kill(pid, 0) == nil {
		t.Error("it has outlived watchd")
	}
}

func TestAfterOrdersTheStart(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	s := watchdtest.Start(t, testenv.Project(t, files{
		"watchd.toml": `after = ["second"]
			[[service]]
			name = "second"
			run = "echo second"
			after = ["db"]
			[[service]]
			name = "db"
			run = "until test -e go-on; do sleep 0.01; done; echo first; exec node db.cjs"`,
		"db.cjs": `require("net").createServer().listen(process.env.PORT, "127.0.0.1")`, "index.ts": `console.log("third");` + handler("main"),
	}))
	s.AwaitOutput("waiting for db to start")
	s.Save("go-on", "now")
	s.Expect("/", "main /")
	out := s.Output()
	if a, b, c := strings.Index(out, "db | first"), strings.Index(out, "second | second"), strings.Index(out, "third"); a < 0 || a > b || b > c {
		t.Errorf("the order is %d, %d, %d", a, b, c)
	}
}

func TestProcfileIsReadAsServices(t *testing.T) {
	t.Parallel()
	worker := func(word string) string {
		return "package main\n\nimport \"time\"\n\nfunc main() { println(\"" + word + "\"); time.Sleep(time.Hour) }"
	}
	project := files{
		"go.mod": goMod, "cmd/web/main.go": goServer("", `os.Getenv("MODE"), os.Args[1:]`), "cmd/other/main.go": goServer("", `"other"`), "cmd/jobs/main.go": worker("one"),
		"Procfile.dev": "# development\r\nweb: MODE=dev go run ./cmd/web -v\r\njobs: go run ./cmd/jobs\r\nclock: echo ticking; exec sleep 600\r\n",
	}
	s := watchdtest.Serve(t, project)
	s.Expect("/", "dev[-v]")
	s.AwaitOutput("clock | ticking")
	awaitService(s, "jobs", web.EventReload)
	s.Save("cmd/jobs/main.go", worker("two"))
	s.AwaitOutput("jobs | two")
	if s.Status().Generation != 1 {
		t.Error("the web server was built again for the worker's file")
	}
	if services := watchdtest.Serve(t, project, "--entry", "./cmd/other").Status().Services; len(services) > 0 {
		t.Errorf("a named app got %+v", services)
	}
}

func TestHelperOfAirsPreCmdLivesUntilTheEnd(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{".air.toml": `[build]
		cmd = "true"
		full_bin = "sleep 600"
		pre_cmd = ["(until test -e go-on; do sleep 0.01; done; echo helping; exec sleep 600) & echo $! > pid"]`})
	s.Save("go-on", "now")
	s.AwaitOutput("helping")
	pid, _ := strconv.Atoi(strings.TrimSpace(testenv.Read(t, s.Dir, "pid")))
	s.Stop(os.Interrupt)
	if state, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat"); err == nil && !strings.Contains(string(state), ") Z ") {
		t.Errorf("the helper is left: %s", state)
	}
}

func TestStepThatLeavesAProcessIsTold(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"index.html": "", "watchd.toml": "[[step]]\nrun = 'sleep 600 &'"})
	s.AwaitOutput("left a process running, which has been stopped. To keep one running, make it a [[service]]")
}

func TestSmokeCoversServices(t *testing.T) {
	t.Parallel()
	run := func(api string) (r smoke.Report) {
		dir := testenv.Project(t, files{"watchd.toml": apiService, "index.ts": handler("main"), "api.ts": api})
		out, _ := watchdtest.Command(t, dir, "smoke", "--cycles", "3", "--report", "r.json", "--with", "sleep 600").CombinedOutput()
		if err := json.Unmarshal([]byte(testenv.Read(t, dir, "r.json")), &r); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return r
	}
	if r := run(handler("api")); !r.OK || len(r.Services) != 2 || r.Services[0].Counters.Collected != 3 || r.Services[1].State != "running" || len(r.Paths) != 2 {
		t.Errorf("report = %+v", r)
	}
	if r := run(`if (process.env.WATCHD_GENERATION === "3") throw new Error("third time");` + handler("api")); r.OK || r.Failures[0].Service != "api" || r.Failures[0].Cycle != 2 {
		t.Errorf("report = %+v", r)
	}
}
