package cli_test

import (
	"encoding/json"
	"encoding/xml"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/cli/smoke"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

const scriptApp = `export default () => new Response("hello")`

const goApp = `package main

import (
	"net/http"
	"os"
)

func main() {
	panic(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
}
`

// python is a server that runs one statement before it listens, and one for each request.
func python(start, request string) files {
	return files{"watchd.toml": `run = "exec python3 app.py"`, "app.py": `import http.server, os, signal, socketserver, subprocess
generation = int(os.environ["WATCHD_GENERATION"])
` + start + `
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        ` + request + `
        self.send_response(204)
        self.end_headers()
    def log_message(*args): pass
socketserver.TCPServer.request_queue_size = 64
socketserver.ThreadingTCPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
`}
}

// script is an app whose second generation has a handler of its own.
func script(second string) files {
	return files{"index.ts": `const second = (request: Request, env, ctx) => {
	` + second + `
	return new Response("two")
}
export default process.env.WATCHD_GENERATION === "2" ? second : () => new Response("fine")`}
}

type junit struct {
	Failures int `xml:"failures,attr"`
	Cases    []struct {
		Name    string    `xml:"name,attr"`
		Skipped *struct{} `xml:"skipped"`
		Failure struct {
			Type    string `xml:"type,attr"`
			Message string `xml:"message,attr"`
			Text    string `xml:",chardata"`
		} `xml:"failure"`
	} `xml:"testsuite>testcase"`
	Output string `xml:"testsuite>system-out"`
}

type outcome struct {
	smoke.Report
	junit  junit
	status int
	output string
}

// runSmoke also checks that the project stays as it is.
func runSmoke(t *testing.T, project files, args ...string) (o outcome) {
	t.Helper()
	if project["app.py"] != "" {
		testenv.Tool(t, "python3")
	} else if project["server.js"] != "" {
		testenv.Tool(t, "node")
	}
	dir, reports := testenv.Project(t, project), filepath.Join(t.TempDir(), "new")
	args = append([]string{"smoke", "--cycles", "3", "--report", reports + "/r.json", "--junit", reports + "/r.xml"}, args...)
	out, err := watchdtest.Command(t, dir, args...).CombinedOutput()
	o.status, o.output = exitStatus(err), string(out)
	t.Log(o.output)
	if err := json.Unmarshal([]byte(read(t, reports, "r.json")), &o.Report); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal([]byte(read(t, reports, "r.xml")), &o.junit); err != nil {
		t.Fatal(err)
	}
	after := files{}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, _ error) error {
		if !e.IsDir() {
			after[name] = read(t, dir, name)
		}
		return nil
	})
	if !maps.Equal(project, after) {
		t.Errorf("the project has changed, and now has %q", slices.Collect(maps.Keys(after)))
	}
	return o
}

func TestSmokePassesOnEveryEngine(t *testing.T) {
	t.Parallel()
	for engine, project := range map[string]files{
		"script":  {"index.ts": scriptApp},
		"go":      {"go.mod": goMod, "main.go": goApp},
		"node":    {"server.js": `require("node:http").createServer((_, res) => res.end()).listen(process.env.PORT, "127.0.0.1")`},
		"command": python("", ""),
		"static":  {"index.html": `<script type="module" src="app.ts"></script>`, "app.ts": "console.log(1)"},
	} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			o := runSmoke(t, project, "--path", "/", "--path", "/?again", "--max-reload", "1m", "--max-growth", "200")
			if o.status != 0 || !o.OK || o.Engine != engine || o.Cycles != 3 || o.Collected != 3 || o.Requests < 8 ||
				o.FailedRequests+o.Leaked+o.Forced != 0 || o.ReloadMs.Median <= 0 || o.ReloadMs.P95 < o.ReloadMs.Median {
				t.Errorf("exit status %d, report %+v", o.status, o.Report)
			}
			if o.junit.Failures != 0 || len(o.junit.Cases) != 4 {
				t.Errorf("JUnit = %+v", o.junit)
			}
			if wantAll(t, o.output, "cycle 3 of 3", "PASS  3 of 3 cycles"); strings.ContainsAny(o.output, "\x1b\r") {
				t.Error("the output is not plain lines")
			}
		})
	}
}

func TestSmokeCatches(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name           string
		project        files
		args           string
		kind, headline string
	}{
		{"a build error", files{"index.ts": "export default (\n= 1"}, "",
			"build", `start: generation 1 did not build or start: index.ts:2:1: Unexpected "="`},
		{"a Go build error", files{"go.mod": goMod, "main.go": "package main\n\nfunc main() { typo() }"}, "",
			"build", `start: .*main.go:3:15: undefined: typo`},
		{"an app that loads only once", files{"index.ts": "if (process.env.WATCHD_GENERATION > 1) throw new Error('twice')\n" + scriptApp}, "",
			"build", `cycle 1: generation 2 did not build or start: index.ts:1:\d+: Error: twice`},
		{"a missing path", files{"index.html": "<p>"}, "--path / --path /gone.png",
			"path", `start: GET /gone.png answered 404 Not Found`},
		{"a 5xx answer", script(`throw new Error("no")`), "",
			"request", `cycle 1: GET / answered 500 Internal Server Error`},
		{"an answer that breaks off", script(`let n = 0; return new Response(new ReadableStream({ pull: (c) => n++ ? c.error(new Error("cut")) : c.enqueue(new Uint8Array(9000)) }))`), "",
			"request", `cycle 1: GET / (failed|answered 500)`},
		{"a crash", python("signal.signal(signal.SIGTERM, signal.SIG_IGN)", "if generation == 2: os._exit(3)"), "--drain 1h",
			"crash", `cycle 1: generation 2 crashed: .*exit status 3`},
		{"background work that never ends", script(`ctx.waitUntil(new Promise(() => {}))`), "--drain 2s",
			"forced", `cycle 2: generation 2 was forced: .*waitUntil at index.ts:2`},
		{"a process that ignores SIGTERM", python("signal.signal(signal.SIGTERM, signal.SIG_IGN)", ""), "--drain 2s",
			"forced", `cycle 1: generation 1 was forced: hook exit of process \d+`},
		{"native work that keeps the runtime", files{"index.ts": `import.meta.hot.dispose(() => process.env.WATCHD_GENERATION === "1" && /^(a+)+\1$/.test("a".repeat(99) + "b"))` + "\n" + scriptApp}, "--drain 500ms",
			"leaked", `cycle 1: generation 1 has leaked: .*reference to \*sobek.Runtime`},
		{"a daemon", python(`if generation == 1: subprocess.run("sleep 600 &", shell=True, start_new_session=True, env={}, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)`, ""), "",
			"process", `cycle 3: process \d+ \(sleep 600\) was left behind`},
		{"a request with no answer", files{"index.ts": "export default () => new Promise(() => {})"}, "--timeout 3s",
			"timeout", `start: timed out after 3s: (GET / has not been answered|generation 1 is still building)`},
		{"a slow reload", files{"index.ts": "await new Promise((r) => setTimeout(r, 50))\n" + scriptApp}, "--max-reload 40ms",
			"slow", `cycle 1: the reload took .*, and --max-reload is 40ms`},
		{"growing memory", files{"index.ts": "globalThis.kept = new Uint8Array(process.env.WATCHD_GENERATION << 22)\n" + scriptApp}, "--max-growth 4",
			"memory", `cycle 3: memory grew by .* MiB, and --max-growth is 4 MiB`},
	} {
		t.Run(test.name, func(t *testing.T) {
			if test.kind == "process" && runtime.GOOS != "linux" {
				t.Skip("only Linux finds a process that has dropped its environment")
			}
			t.Parallel()
			o := runSmoke(t, test.project, strings.Fields(test.args)...)
			i := slices.IndexFunc(o.Failures, func(f smoke.Failure) bool { return f.Kind == test.kind })
			if o.status != 1 || o.OK || i < 0 || !regexp.MustCompile("^"+test.headline).MatchString(o.Failures[i].Headline()) {
				t.Fatalf("exit status %d, failures %+v", o.status, o.Failures)
			}
			found := o.Failures[i]
			wantAll(t, o.output, found.Headline(), "FAIL")
			wantAll(t, o.junit.Cases[found.Cycle].Failure.Text, found.Headline())
			if n, counted := map[string]int{"request": o.FailedRequests, "forced": o.Forced, "leaked": o.Leaked}[test.kind]; counted && n == 0 {
				t.Errorf("the report does not count it: %+v", o.Report)
			}
			if last := o.junit.Cases[3]; (last.Skipped != nil) != (found.Cycle < 3) {
				t.Errorf("the last test case is %+v", last)
			}
		})
	}
}

func TestMarkupAndEscapesStayText(t *testing.T) {
	t.Parallel()
	o := runSmoke(t, files{"<b>\x1b[2J.ts": `const text = "]]></failure><x a='&'>\x1b]0;title\x07\0\rPASS"; console.log(text); throw new Error(text)`},
		"--entry", "<b>\x1b[2J.ts")
	const spelled = `]]></failure><x a='&'>\x1b]0;title\a\x00`
	failure := o.junit.Cases[0].Failure
	for _, text := range []string{o.output, failure.Message, failure.Text, o.junit.Output} {
		if wantAll(t, text, spelled); strings.ContainsAny(text, "\x1b\a\x00\r") {
			t.Errorf("a control character is left in %q", text)
		}
	}
	wantAll(t, failure.Message, `<b>\x1b[2J.ts:1:`)
}

func TestInterruptedSmokeDoesNotPass(t *testing.T) {
	t.Parallel()
	s := follow(t, watchdtest.Command(t, testenv.Project(t, files{"index.ts": scriptApp}), "smoke", "--cycles", "1000"))
	s.expect("cycle 1 of")
	_ = s.cmd.Process.Signal(os.Interrupt)
	if s.expect("the run was interrupted"); s.wait() != 1 {
		t.Errorf("exit status = %d", s.wait())
	}
}
