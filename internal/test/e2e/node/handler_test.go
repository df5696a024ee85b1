package node_test

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

const handler = `import { word } from "./word"
import { once } from "node:events"
const deep = (): number => deep() + 1
const open = (text: string, type = "text/plain") => new Response(new ReadableStream({
	start: (c) => c.enqueue(Buffer.from(text)), cancel: () => console.log("cancelled") }), { headers: { "content-type": type } })
const routes: Record<string, (r: Request, ctx: any) => unknown> = {
	"/throw": () => { throw new Error("thrown") },
	"/nothing": () => 42,
	"/reject": () => { Promise.reject(new Error("lost")); return new Response(word) },
	"/deep": async () => deep(),
	"/timer": () => { setTimeout(() => { throw new RangeError("later") }); return new Response(word) },
	"/forever": (r, ctx) => { ctx.waitUntil(new Promise(() => {})); return new Response(word) },
	"/until": (r, ctx) => { ctx.waitUntil(new Promise((done) => import.meta.hot.on("unloading", () => setTimeout(done, 50))).then(() => console.log("settled"))); return new Response(word) },
	"/spin": () => { console.log("spinning"); for (;;); },
	"/hang": (r) => { once(r.signal, "abort").then(() => console.log("aborted")); return open("first\n") },
	"/events": () => open("data: 1\n\n", "text/event-stream"),
	"/upload": async (r) => { console.log("uploading"); return new Response(word + await r.text()) },
	"/echo": (r) => new Response(r.body),
	"/cookies": (r) => new Response(null, { status: 302, headers: [["location", r.url], ["set-cookie", "a=1"], ["set-cookie", "b=2"]] }),
	"/": () => new Response(word),
}
export default { fetch: (r: Request, env, ctx) => routes[new URL(r.url).pathname](r, ctx) }`

func serveHandler(t *testing.T, args ...string) *watchdtest.Server {
	s := serve(t, files{"index.ts": handler, "public/a.txt": "a", "public/.env": "secret"}, args...)
	s.Expect("/", "one")
	return s
}

func TestHandlerSpeaksHTTP(t *testing.T) {
	s := serveHandler(t)
	s.Expect("/a.txt", "a")
	if reply := s.Get("/.env"); strings.Contains(reply.Body, "secret") {
		t.Errorf("a private file was served: %+v", reply)
	}
	if reply := s.Get("/"); reply.Header.Get("Content-Length") != "3" {
		t.Errorf("a whole body has no length: %+v", reply)
	}
	if reply := s.Do(http.MethodHead, "/hang", ""); reply.Code != http.StatusOK {
		t.Errorf("HEAD: %+v", reply)
	}
	s.AwaitOutput("cancelled")
	reply := s.Get("/cookies?a=%2F", "Host", "app.localhost:1")
	if reply.Code != http.StatusFound || reply.Header.Get("Location") != "http://app.localhost:1/cookies?a=%2F" || !slices.Equal(reply.Header["Set-Cookie"], []string{"a=1", "b=2"}) {
		t.Errorf("redirect: %+v", reply)
	}
	big := strings.Repeat("0123456789", 800_000)
	if reply := s.Do(http.MethodPost, "/echo", big); reply.Body != big {
		t.Errorf("the echo has %d bytes of %d", len(reply.Body), len(big))
	}
	if reply := s.Do(http.MethodPost, "/", big[:100_000]); reply.Body != "one" {
		t.Errorf("with a body that is not read: %+v", reply)
	}
	expectOverlap(t, s)
}

func TestErrorsNameTheLineAndTheProcessLivesOn(t *testing.T) {
	s := serveHandler(t)
	for _, test := range []struct {
		path, place, want string
		code              int
	}{
		{"/throw", "index.ts:7", "Error: thrown", 500},
		{"/nothing", "index.ts:0", "42 in place of a Response (for GET /nothing)", 500},
		{"/deep", "index.ts:3", "Maximum call stack size exceeded", 500},
		{"/reject", "index.ts:9", "unhandled rejection: Error: lost", 200},
		{"/timer", "index.ts:11", "RangeError: later", 200},
	} {
		if reply := s.Get(test.path); reply.Code != test.code || test.code == 500 && !strings.Contains(reply.Body, test.want) {
			t.Errorf("%s: %+v", test.path, reply)
		}
		expectError(t, s, web.EventUncaught, test.place, test.want)
		s.Expect("/", "one")
	}
	if page := s.Get("/throw", "Accept", "text/html"); !strings.Contains(page.Body, "/_watchd/client.js") {
		t.Errorf("the error page cannot recover: %s", page.Body)
	}
}

func TestStreamsAndWaitUntilHoldOnlyWhileTheyMust(t *testing.T) {
	s := serveHandler(t, "--drain", "1h")
	body, hangUp := s.Stream("/hang")
	if line, err := body.ReadString('\n'); line != "first\n" {
		t.Fatalf("the open stream began with %q, %v", line, err)
	}
	events, _ := s.Stream("/events")
	if _, err := events.Peek(len("data: 1\n\n")); err != nil {
		t.Fatal(err)
	}
	s.Expect("/until", "one")
	say(t, s, "two")
	if all, err := io.ReadAll(events); err != nil || string(all) != "data: 1\n\n" {
		t.Errorf("event stream = %q, %v", all, err)
	}
	hangUp()
	s.AwaitOutput("aborted")
	s.AwaitOutput("settled")
	s.Await(web.EventCollected, 1)
}

func TestWaitUntilAndAnEndlessLoopAreForced(t *testing.T) {
	s := serveHandler(t, "--drain", "200ms")
	s.Expect("/forever", "one")
	say(t, s, "two")
	s.AwaitOutput("generation 1 was forced: waitUntil at index.ts:12")

	reply := s.Background("/spin")
	s.AwaitOutput("spinning")
	s.Save("word.ts", word("")+"console.log('loading')\nfor (;;);")
	s.AwaitOutput("loading")
	say(t, s, "three")
	if e := s.Await(web.EventUnloaded, 2); !e.Forced || e.Holders[0].Detail != "GET /spin" || (<-reply).Code < 500 {
		t.Errorf("unloaded = %+v", e)
	}
	s.Await(web.EventCollected, 2)
}

func TestHooksAndData(t *testing.T) {
	for name, manifest := range map[string]string{"module": `{"type": "module"}`, "commonjs": "{}"} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, files{"package.json": manifest, "index.ts": `import { word } from "./word"
				const data = import.meta.hot.data; data.visits ??= new Map([["n", 0]])
				import.meta.hot.on("unloading", () => console.log("unloading " + word))
				import.meta.hot.dispose(async () => console.log("dispose " + await new Promise((done) => setTimeout(done, 20, word))))
				export default (r: Request) => {
					if (r.url.endsWith("/spoil")) data.fn = () => {}
					return new Response(String(data.visits.set("n", data.visits.get("n") + 1).get("n")))
				}`}, "--engine", "node")
			s.Expect("/", "1")
			s.Save("word.ts", word("two"))
			s.Expect("/", "2")
			s.AwaitOutput("unloading one")
			s.AwaitOutput("dispose one")
			s.Expect("/spoil", "3")
			s.Save("word.ts", word("three"))
			s.Expect("/", "2")
			s.AwaitOutput("import.meta.hot.data of generation 2: index.ts:")
		})
	}
}
