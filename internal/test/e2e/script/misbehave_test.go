package script_test

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

const unruly = `import { word } from "./word"
const deep = (): number => deep() + 1
const routes = {
	"/throw": () => { throw new Error("thrown\x1b[2J") },
	"/nothing": () => 42,
	"/reject": () => { Promise.reject(new Error("lost")); return new Response(word) },
	"/deep": async () => deep(),
	"/spin": () => { console.log("spinning"); for (;;); },
	"/forever": (r, ctx) => { ctx.waitUntil(new Promise(() => {})); return new Response(word) },
	"/hang": (r) => { r.signal.onabort = () => console.log("aborted"); return new Response(new ReadableStream({ start: (c) => c.enqueue(new Uint8Array(1)) })) },
	"/events": () => new Response(new ReadableStream({ start: (c) => c.enqueue(new TextEncoder().encode("data: 1\n\n")) }), { headers: { "content-type": "text/event-stream" } }),
	"/": () => new Response(word),
}
export default { fetch: (r, env, ctx) => routes[new URL(r.url).pathname](r, ctx) }`

func serveUnruly(t *testing.T, args ...string) *watchdtest.Server {
	t.Parallel()
	return watchdtest.Serve(t, files{"index.ts": unruly, "word.ts": word("one")}, args...)
}

func TestErrorsNameTheLineAndTheContextLivesOn(t *testing.T) {
	s := serveUnruly(t)
	for _, test := range []struct {
		path, want string
		code, line int
	}{
		{"/throw", "Error: thrown", 500, 4},
		{"/nothing", "Response", 500, 0},
		{"/deep", "Maximum call stack size exceeded", 500, 2},
		{"/reject", "unhandled rejection: Error: lost", 200, 6},
	} {
		reply, e := s.Get(test.path), s.Await(web.EventUncaught, 1).Errors[0]
		if reply.Code != test.code || !strings.Contains(e.Message, test.want) || e.File != "index.ts" || test.line != 0 && e.Line != test.line {
			t.Errorf("%s: %d, %+v", test.path, reply.Code, e)
		}
		s.Expect("/", "one")
	}
	if s.AwaitOutput(`thrown\x1b[2J`); strings.Contains(s.Output(), "\x1b") {
		t.Error("an escape sequence reached the terminal")
	}
}

func TestEndlessLoopInAHandlerIsInterrupted(t *testing.T) {
	s := serveUnruly(t, "--stuck", "2s")
	reply := s.Background("/spin")
	s.AwaitOutput("spinning")
	s.Status()
	if r := <-reply; r.Code != http.StatusInternalServerError || !strings.Contains(r.Body, "index.ts:8:") || !strings.Contains(r.Body, "stuck") {
		t.Errorf("reply = %+v", r)
	}
	s.Expect("/", "one")
}

func TestASaveRecoversFromEndlessLoops(t *testing.T) {
	s := serveUnruly(t, "--stuck", "0", "--drain", "100ms")
	reply := s.Background("/spin")
	s.AwaitOutput("spinning")
	s.Save("word.ts", "export const word = ''\nconsole.log('loading')\nfor (let i = 0; ; i++) Math.abs(i)")
	s.AwaitOutput("loading")
	s.Save("word.ts", word("two"))
	s.Expect("/", "two")
	if e := s.Await(web.EventUnloaded, 1); !e.Forced || e.Holders[0].Detail != "GET /spin" || (<-reply).Code < 500 {
		t.Errorf("unloaded = %+v", e)
	}
	s.AwaitOutput("word.ts:3:")
	s.AwaitOutput("index.ts:8:")
	s.Await(web.EventCollected, 1)
}

func TestWaitUntilIsAHolderAndIsForced(t *testing.T) {
	s := serveUnruly(t, "--drain", "200ms")
	s.Expect("/forever", "one")
	s.Save("word.ts", word("two"))
	s.AwaitOutput("generation 1 was forced: waitUntil at index.ts:9")
	if s.Await(web.EventCollected, 1); s.Status().Counters.Forced != 1 {
		t.Errorf("status = %+v", s.Status())
	}
}

func TestClientThatLeavesAbortsAndLetsGo(t *testing.T) {
	s := serveUnruly(t, "--drain", "1h")
	_, hangUp := s.Stream("/hang")
	s.Save("word.ts", word("two"))
	s.Await(web.EventUnloading, 1)
	hangUp()
	s.AwaitOutput("aborted")
	s.Await(web.EventCollected, 1)
}

func TestEventStreamIsEndedCleanly(t *testing.T) {
	s := serveUnruly(t, "--drain", "1h")
	stream, _ := s.Stream("/events")
	s.Save("word.ts", word("two"))
	if all, err := io.ReadAll(stream); err != nil || string(all) != "data: 1\n\n" || s.Await(web.EventUnloaded, 1).Forced {
		t.Errorf("stream = %q, %v", all, err)
	}
}

func TestHooksDataAndTimersEndWithTheirGeneration(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"word.ts": word("one"), "index.ts": `import { word } from "./word"
		const data = import.meta.hot.data; data.visits ??= new Map([["n", 0]])
		setInterval(() => console.log("tick " + word), 5)
		import.meta.hot.on("unloading", () => console.log("unloading " + word))
		import.meta.hot.dispose(async () => console.log("dispose " + await word))
		export default () => new Response(String(data.visits.set("n", data.visits.get("n") + 1).get("n")))`})
	s.Expect("/", "1")
	s.Save("word.ts", word("two"))
	s.Expect("/", "2")
	s.Await(web.EventCollected, 1)
	s.Save("word.ts", word("three"))
	s.AwaitOutput("dispose two")
	_, after, _ := strings.Cut(s.Output(), "unloading one")
	if _, last, _ := strings.Cut(after, "unloading two"); !strings.Contains(after, "dispose one") || strings.Contains(last, "tick one") {
		t.Error("hooks or timers are out of order")
	}
}

func TestFirstInterruptDrainsAndTheSecondForces(t *testing.T) {
	s := serve(t, "--drain", "1h")
	finish := s.Upload("/")
	s.AwaitOutput("uploading")
	s.Upload("/")
	s.AwaitOutput("uploading\nuploading")
	_ = s.Cmd.Process.Signal(os.Interrupt)
	s.Await(web.EventUnloading, 1)
	if reply := finish("!"); reply.Body != "one!" {
		t.Errorf("reply = %+v", reply)
	}
	if code := s.Stop(os.Interrupt); code != 0 || !s.Await(web.EventUnloaded, 1).Forced {
		t.Errorf("exit status = %d", code)
	}
}

func TestOverflowInOneRequestLeavesNoOtherWaiting(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"index.ts": `const deep = () => deep() + 1
		let open, shared
		const gate = new Promise((resolve) => { open = resolve })
		const routes = {
			"/bad": () => shared = gate.then(deep),
			"/good": () => gate,
			"/dependent": () => shared,
			"/open": () => open(),
		}
		export default { async fetch(request) {
			const path = new URL(request.url).pathname
			console.log("serving " + path)
			await routes[path]()
			return new Response("ok")
		} }`})
	bad := s.Background("/bad")
	s.AwaitOutput("serving /bad")
	good, dependent := s.Background("/good"), s.Background("/dependent")
	s.AwaitOutput("serving /good")
	s.AwaitOutput("serving /dependent")
	s.Get("/open")
	if r := <-good; r.Body != "ok" {
		t.Errorf("the request that awaited the same promise got %+v", r)
	}
	for _, r := range []watchdtest.Reply{<-bad, <-dependent} {
		if r.Code != http.StatusInternalServerError || !strings.Contains(r.Body, "Maximum call stack size exceeded") || !strings.Contains(r.Body, "index.ts:1:") {
			t.Errorf("a request that needed the overflowing code got %+v", r)
		}
	}
}
