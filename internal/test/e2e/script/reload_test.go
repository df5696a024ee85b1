// Package script_test runs watchd on script apps, as a process.
package script_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

const app = `import { word } from "./word"
export default { async fetch(request: Request) {
	const url = new URL(request.url)
	if (url.pathname === "/work") console.log("ran " + url.searchParams.get("id") + ";")
	if (request.method === "PUT") console.log("uploading")
	return new Response(word + (request.method === "PUT" ? await request.text() : ""))
} }`

func word(w any) string { return fmt.Sprintf("export const word: string = %q\n", fmt.Sprint(w)) }

func serve(t *testing.T, args ...string) *watchdtest.Server {
	t.Parallel()
	return watchdtest.Serve(t, files{"src/index.ts": app, "src/word.ts": word("one")}, args...)
}

func TestRequestInFlightFinishesOnTheOldCode(t *testing.T) {
	s := serve(t)
	finish := s.Upload("/")
	s.AwaitOutput("uploading")

	s.Save("src/word.ts", word("two"))
	if h := s.Expect("/", "two").Header; h.Get("X-Watchd-Generation") != "2" || h.Get("X-Watchd-Stale") != "" {
		t.Errorf("headers = %v", h)
	}
	if e := s.Await(web.EventReload, 2); !slices.Equal(e.Files, []string{"src/word.ts"}) || e.Ms <= 0 {
		t.Errorf("reload = %+v", e)
	}
	s.Await(web.EventUnloading, 1)
	s.AwaitOutput("generation 1 unloading, held by request PUT /")
	if c := s.Status().Contexts; len(c) != 2 || c[0].State != "unloading" || c[0].Holders[0].Detail != "PUT /" || c[1].State != "active" {
		t.Errorf("contexts = %+v", c)
	}

	if reply := finish("!"); reply.Body != "one!" || reply.Header.Get("X-Watchd-Generation") != "1" {
		t.Errorf("reply = %+v", reply)
	}
	if s.Await(web.EventUnloaded, 1).Forced {
		t.Error("the unload was forced")
	}
	s.AwaitOutput("generation 1 collected")
	if status := s.Status(); status.Counters != (web.Counters{Loaded: 2, Collected: 1}) || len(status.Contexts) != 1 || status.Engine != "script" {
		t.Errorf("status = %+v", status)
	}
}

func TestSaveThenRequestNeverShowsOldCodeAndNoneIsLost(t *testing.T) {
	s := serve(t)
	s.UnderLoad(func() {
		for i := range 60 {
			s.Save("src/word.ts", word(i))
			s.Expect("/", fmt.Sprint(i))
		}
		for g := 1; g < s.Status().Generation; g++ {
			s.Await(web.EventCollected, g)
		}
	})
	if errs := s.Events(web.EventError); len(errs) > 0 {
		t.Errorf("a half-written file was shown as an error: %+v", errs)
	}
}

func TestFailuresLeaveTheLastGoodGenerationServing(t *testing.T) {
	s := serve(t)
	for _, test := range []struct{ code, want string }{
		{"\nexport const word = ;", `src/word.ts:2:21: Unexpected ";"`},
		{`export * from "./later"`, `src/word.ts:1:16: cannot find "./later"`},
		{"type T = 1\nexport const word = ''\nthrow new TypeError('no')", "src/word.ts:3:7: TypeError: no"},
	} {
		s.Save("src/word.ts", test.code)
		if s.Expect("/", "one").Header.Get("X-Watchd-Stale") != "1" {
			t.Error("the answer is not marked stale")
		}
		e, status := s.Await(web.EventError, 0), s.Status()
		if got := e.Errors[0]; got.String() != test.want || got.Frame == nil || !status.Stale || status.Generation != 1 || status.Errors[0].String() != test.want {
			t.Errorf("error = %+v, status = %+v", got, status)
		}
		s.AwaitOutput(test.want)
	}

	s.Save("src/word.ts", `export * from "./later"`)
	s.Await(web.EventError, 0)
	s.Save("src/later.ts", `export * from "some-package"`)
	s.Await(web.EventError, 0)
	s.Save("node_modules/some-package/index.js", `export const word = "installed"`)
	s.Await(web.EventReload, 2)
	if status := s.Status(); s.Expect("/", "installed").Header.Get("X-Watchd-Stale") != "" || status.Stale || len(status.Errors) > 0 {
		t.Errorf("status = %+v", status)
	}
}

func TestWithNoGoodGenerationTheErrorIsServed(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, files{"index.ts": `import "./<b>"`}))
	page := s.Get("/", "Accept", "text/html")
	if page.Code != http.StatusInternalServerError || !strings.Contains(page.Body, "./&lt;b&gt;") || !strings.Contains(page.Body, "/_watchd/client.js") {
		t.Errorf("page = %+v", page)
	}
	s.Save("index.ts", "export const nothing = 1")
	if got := s.Get("/").Body; !strings.Contains(got, "default export must be") {
		t.Errorf("body = %q", got)
	}
	s.Save("index.ts", `export default () => new Response("mended")`)
	s.Expect("/", "mended")
}

func TestChangesThatAreNone(t *testing.T) {
	s := serve(t)
	for _, name := range []string{"src/.word.ts.swp", "src/word.ts~", "src/4913", "README.md", "src/unused.ts", "app.log"} {
		s.Save(name, "(")
	}
	s.Save("src/word.ts", word("one"))
	_ = os.Chmod(filepath.Join(s.Dir, "src/word.ts"), 0o600)
	if g := s.Expect("/", "one").Header.Get("X-Watchd-Generation"); g != "1" {
		t.Errorf("generation = %s", g)
	}
	if reply := s.Do(http.MethodPost, "/_watchd/reload", ""); reply.Code/100 != 2 || s.Expect("/", "one").Header.Get("X-Watchd-Generation") != "2" {
		t.Errorf("reload = %+v", reply)
	}
}

func TestBranchSwitchEndsInTheRightState(t *testing.T) {
	t.Parallel()
	const modules = 300
	tree := func(n int) files {
		f := files{}
		for i := range modules {
			f["index.ts"] += fmt.Sprintf("import m%d from './lib %d/é$'; sum += m%[1]d\n", i, i)
			f[fmt.Sprintf("lib %d/é$.ts", i)] = fmt.Sprint("export default ", n)
		}
		f["index.ts"] = "let sum = 0\n" + f["index.ts"] + "export default () => new Response(String(sum))"
		return f
	}
	s := watchdtest.Serve(t, tree(1))
	for name, content := range tree(2) {
		if filepath.Dir(name) != "." {
			_ = os.RemoveAll(filepath.Join(s.Dir, filepath.Dir(name)))
		}
		s.Save(name, content)
	}
	s.Expect("/", fmt.Sprint(2*modules))
}

func TestPollingNoticesSaves(t *testing.T) {
	s := serve(t, "--poll")
	s.Save("src/word.ts", word("two"))
	s.Await(web.EventReload, 2)
	s.Expect("/", "two")
}

func TestHonoWithZodNeedsNoConfiguration(t *testing.T) {
	t.Parallel()
	code := func(least int) string {
		return fmt.Sprintf(`import { Hono } from "hono"; import { z } from "zod"
			const user = z.object({ name: z.string().min(%d) })
			export default new Hono().post("/users", async (c) => c.json(user.safeParse(await c.req.json()).success))`, least)
	}
	dir := testenv.Project(t, files{"package.json": `{"type": "module"}`, "src/index.ts": code(1)})
	testenv.LinkPackages(t, dir)
	s := watchdtest.Start(t, dir)
	for i, want := range []string{"true", "true", "false"} {
		if reply := s.Do(http.MethodPost, "/users", `{"name": "Al"}`); reply.Body != want {
			t.Errorf("with min(%d): %+v", i+1, reply)
		}
		s.Save("src/index.ts", code(i+2))
	}
	s.Await(web.EventCollected, 2)
}

func TestEnvironmentAndPublicFiles(t *testing.T) {
	t.Setenv("REAL", "real")
	s := watchdtest.Serve(t, files{
		"index.ts": `export default (r, env) => new Response([env.A, process.env.B, env.REAL, env.WATCHD, env.WATCHD_GENERATION].join())`,
		".env":     "A=1\nB=1\nREAL=file", ".env.local": "B=2", ".gitignore": ".env*", "public/a.css": "a{}", "public/.env": "secret", "public/site.key": "secret",
	})
	_ = os.Symlink("../.env", filepath.Join(s.Dir, "public/out.txt"))
	_ = os.Symlink(".env", filepath.Join(s.Dir, "public/in.txt"))
	for _, path := range []string{"/", "/.env", "/%2e%2e/.env", "/..%2findex.ts", "/site.key", "/out.txt", "/in.txt", "/index.ts"} {
		s.Expect(path, "1,2,real,1,1")
	}
	s.Save("public/a.css", "b{}")
	if e := s.Await(web.EventCSS, 0); !slices.Contains(e.Files, "public/a.css") || s.Expect("/a.css", "b{}").Header.Get("X-Watchd-Generation") != "1" {
		t.Errorf("css = %+v", e)
	}
	s.Save(".env", "B=1")
	s.Expect("/", ",2,real,1,2")
	s.Save(".env", "A=1\nhunter2")
	s.AwaitOutput(".env:2 is skipped")
	if strings.Contains(s.Output(), "hunter2") {
		t.Error("the line was printed")
	}
}

func TestConfigurationIsReadAgain(t *testing.T) {
	s := serve(t)
	s.Save("other.ts", `export default () => new Response("other")`)
	s.Save("watchd.toml", `entry = "other.ts"`)
	s.Expect("/", "other")
	s.Save("watchd.toml", "entry = \"src/index.ts\"\ndrian = \"1s\"")
	if got := s.Await(web.EventError, 0).Errors[0].String(); got != `watchd.toml:2:1: unknown key "drian"; the nearest is "drain"` {
		t.Errorf("error = %s", got)
	}
	s.Save("other.ts", `export default () => new Response("still other")`)
	s.Expect("/", "still other")
	_ = os.Remove(filepath.Join(s.Dir, "watchd.toml"))
	s.Expect("/", "one")
	if errs := s.Status().Errors; len(errs) > 0 {
		t.Errorf("errors = %+v", errs)
	}
}
