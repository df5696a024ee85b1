package static_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

const index = `<!doctype html><h1>index</h1><script type="module" src="/src/main.ts"></script>`

var navigation = []string{"Accept", "text/html"}

// expect checks the status and a part of the body.
func expect(t *testing.T, reply watchdtest.Reply, code int, part string) watchdtest.Reply {
	t.Helper()
	if reply.Code != code || !strings.Contains(reply.Body, part) {
		t.Errorf("got %d %q, want %d with %q", reply.Code, reply.Body, code, part)
	}
	return reply
}

func TestWhatAPathMeans(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{
		"index.html": index, "src/main.ts": "", "about.html": "<h1>about</h1>", "docs/index.html": "<h1>docs</h1>", "é b.txt": "accents",
		"public/robots.txt": "robots", "public/help/index.html": "<h1>help</h1>", "public/old.html": "<h1>old</h1>",
	})
	for path, want := range map[string]string{
		"/": "<h1>index", "/about": "<h1>about", "/about.html": "<h1>about", "/docs/": "<h1>docs", "/%C3%A9%20b.txt": "accents",
		"/robots.txt": "robots", "/help/": "<h1>help", "/old.html": "<h1>old", "/users/7": "<h1>index", "/users/a.b/": "<h1>index",
	} {
		expect(t, s.Get(path, navigation...), 200, want)
	}
	expect(t, s.Get("/docs", navigation...), 302, "/docs/")
	expect(t, s.Get("/users/7"), 404, "not found")
	expect(t, s.Get("/src/missing.ts"), 404, "not found")
	expect(t, s.Get("/robots.txt", "Range", "bytes=1-3"), 206, "obo")
	expect(t, s.Do(http.MethodPost, "/api", ""), 405, "[proxy]")
}

func TestSecretsStayOutOfTheBrowser(t *testing.T) {
	t.Parallel()
	above := testenv.Project(t, files{
		"secret.ts": `console.log("hidden")`, "site/.private/a.ts": `console.log("hidden")`, "site/.git/config": "hidden", "site/tls.key": "hidden",
		"site/index.html": index + `<script type="module" src="/linked.ts"></script><script type="module" src="/.private/a.ts"></script>`,
		"site/.env":       "VITE_A=first\nPUBLIC_B=second\nSECRET=hidden\n", "site/src/main.ts": "console.log(import.meta.env, import.meta.env.SECRET)",
	})
	testenv.Symlink(t, "../secret.ts", filepath.Join(above, "site", "linked.ts"))
	s := watchdtest.Start(t, filepath.Join(above, "site"))
	expect(t, s.Get("/src/main.ts"), 200, `PUBLIC_B: "second"`)
	for _, path := range []string{
		"/src/main.ts", "/@watchd/src/main.ts.js.map", "/.env", "/.git/config", "/tls.key", "/linked.ts", "/.private/a.ts",
		"/../secret.ts", "/%2e%2e/secret.ts", "/src/..%2f..%2fsecret.ts", "/@watchd/../.env",
	} {
		for _, reply := range []watchdtest.Reply{s.Get(path), s.Get(path, navigation...)} {
			if strings.Contains(reply.Body, "hidden") || reply.Code != 404 && !strings.Contains(path, "main.ts") {
				t.Errorf("%s: %d %s", path, reply.Code, reply.Body)
			}
		}
	}
	s.Save(".env", "VITE_A=changed\n")
	if reply := s.ExpectSaved("/src/main.ts", 200, `VITE_A: "changed"`); strings.Contains(reply.Body, "PUBLIC_B") {
		t.Errorf("a removed variable is still there: %s", reply.Body)
	}
}

func TestModulesAreBundledAndNeverStale(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{
		"index.html": index, "src/main.ts": `import { word } from "./word"; import kit from "kit"; import "./a.css"; console.log(word, kit)`,
		"src/word.ts": `export const word: string = "one"`, "src/a.css": "a { top: 1px }", "node_modules/kit/index.js": `module.exports = "packaged"`,
		"admin.html": `<script type="module" src="admin.js"></script>`, "admin.js": `import { word } from "./src/word"; console.log("admin", word)`,
		"data.json": "1",
	})
	script := expect(t, s.Get("/src/main.ts"), 200, "packaged")
	if kind := script.Header.Get("Content-Type"); kind != "text/javascript; charset=utf-8" {
		t.Errorf("type = %s", kind)
	}
	expect(t, s.Get(regexp.MustCompile(`sourceMappingURL=(\S+)`).FindStringSubmatch(script.Body)[1]), 200, "word: string")
	expect(t, s.Get("/src/main.ts", "If-None-Match", script.Header.Get("Etag")), 304, "")
	expect(t, s.Get("/"), 200, `<link rel="stylesheet" href="/@watchd/src/main.ts.css">`)

	s.Save("src/a.css", "a { top: 2px }")
	s.ExpectSaved("/@watchd/src/main.ts.css", 200, "2px")
	s.Await(report.EventCSS, 0)
	s.Save("src/word.ts", `export const word: string = "two"`)
	if h := s.ExpectSaved("/src/main.ts", 200, `"two"`, "If-None-Match", script.Header.Get("Etag")).Header; h.Get("X-Watchd-Generation") != "2" {
		t.Errorf("header = %v", h)
	}

	expect(t, s.Get("/admin"), 200, "admin.js")
	expect(t, s.Get("/admin.js"), 200, `from "/@watchd/chunk-`)
	s.Expect("/data.json", "1")
	s.Save("data.json", "2")
	s.Await(report.EventReload, 3)
}

func TestErrorsClearByThemselves(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, files{"web/index.html": index, "web/src/main.ts": "\nimport './later'"}), "--entry", "web")
	if e := s.Await(report.EventError, 0).Errors[0]; e.Place() != "web/src/main.ts:2:8" || len(e.Frame) == 0 {
		t.Errorf("error = %+v", e)
	}
	expect(t, s.Get("/", navigation...), 500, "/_watchd/client.js")
	s.Save("web/src/later.ts", `import "kit"`)
	if e := s.Await(report.EventError, 0).Errors[0]; !strings.Contains(e.Message, `"kit"`) {
		t.Errorf("error = %+v", e)
	}
	s.Save("web/node_modules/kit/index.js", `console.log("installed")`)
	s.Await(report.EventReload, 1)
	expect(t, s.Get("/src/main.ts"), 200, "installed")

	// A page that nobody has opened breaks only itself.
	s.Save("web/other.ts", "const = 1")
	s.Save("web/other.html", `<script type="module" src="other.ts"></script>`)
	s.ExpectSaved("/other.html", 500, "web/other.ts:1:7")
	expect(t, s.Get("/", navigation...), 200, "<h1>index")
	s.Save("web/other.ts", "")
	s.ExpectSaved("/other.html", 200, "other.ts")
}

func TestProxyPassesRequestsAndWebsockets(t *testing.T) {
	t.Parallel()
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !websocket.IsWebSocketUpgrade(r) {
			fmt.Fprint(w, "backend ", r.Method, " ", r.RequestURI)
		} else if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			defer conn.Close()
			for kind, message, err := conn.ReadMessage(); err == nil; kind, message, err = conn.ReadMessage() {
				_ = conn.WriteMessage(kind, append([]byte("echo "), message...))
			}
		}
	}))
	defer backend.Close()
	s := watchdtest.Serve(t, files{"index.html": index, "src/main.ts": "", "watchd.toml": fmt.Sprintf("[proxy]\n\"/api\" = %q\n", backend.URL)})
	expect(t, s.Do(http.MethodPost, "/api/a%2Fb?c=d", "body"), 200, "backend POST /api/a%2Fb?c=d")
	expect(t, s.Get("/apiary", navigation...), 200, "<h1>index")

	conn, _, err := websocket.DefaultDialer.Dial("ws"+s.URL[4:]+"/api/socket", http.Header{"Origin": {s.URL}})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	s.Save("src/main.ts", "console.log(1)")
	s.Await(report.EventCollected, 1) // the socket neither holds a generation nor ends with one
	_ = conn.WriteMessage(websocket.TextMessage, []byte("hello"))
	if _, message, err := conn.ReadMessage(); string(message) != "echo hello" {
		t.Errorf("message = %q, %v", message, err)
	}

	backend.Close()
	expect(t, s.Get("/api"), 502, "the proxy for /api cannot reach")
}
