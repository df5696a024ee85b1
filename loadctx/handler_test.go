package loadctx_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

func (f *fixture) handler(opts loadctx.Options, with loadctx.HandlerOptions, code string) (*loadctx.Context, *loadctx.Handler) {
	c, m := f.load(opts, code)
	return c, must(m.Handler(f.Context(), with))
}

// ask returns the status and the body in one string.
func ask(h http.Handler, method, path, body string) string {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String()))
}

func (f *fixture) equal(got, want string) {
	f.Helper()
	if got != want {
		f.Errorf("got %q, want %q", got, want)
	}
}

func TestHandlerGetsTheRequestAndItsBindings(t *testing.T) {
	f := newFixture(t)
	_, h := f.handler(loadctx.Options{Env: map[string]string{"NAME": "env"}}, loadctx.HandlerOptions{Bindings: map[string]any{
		"upper": strings.ToUpper,
		"users": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL.Path) }),
	}}, `export default { async fetch(request, env) {
		const user = await env.users.fetch("http://users/ada");
		return new Response([request.method, env.upper(await request.text()), env.NAME, await user.text()].join(), { status: 201 });
	} }`)
	f.equal(ask(h, http.MethodPost, "/", "body"), "201 POST,BODY,env,/ada")
}

func TestHandlerDrainsRequestsAndWaitUntil(t *testing.T) {
	f := newFixture(t)
	entered, answer, finish := make(chan struct{}), make(chan struct{}), make(chan struct{})
	c, h := f.handler(host(map[string]any{
		"answer": func(context.Context) { close(entered); <-answer },
		"finish": func(context.Context) { <-finish },
	}), loadctx.HandlerOptions{}, `import { answer, finish } from "host";
		export default async (request, env, ctx) => { await answer(); ctx.waitUntil(finish()); return new Response("old code") }`)
	reply := make(chan string)
	go func() { reply <- ask(h, http.MethodGet, "/slow", "") }()
	<-entered
	_ = c.Unload()
	if held := f.await(unload.Unloading).Holders; len(held) != 1 || held[0].Kind != "request" || held[0].Detail != "GET /slow" {
		t.Errorf("holders = %v", held)
	}
	f.equal(ask(h, http.MethodGet, "/", ""), "503 plugin is unloading")
	if h.TryServeHTTP(nil, httptest.NewRequest(http.MethodGet, "/", nil)) {
		t.Error("an unloading context took a request")
	}

	close(answer)
	f.equal(<-reply, "200 old code")
	if held := fmt.Sprint(c.Holders()); !strings.Contains(held, "waitUntil") || !strings.Contains(held, "plugin.ts:2") {
		t.Errorf("holders = %s", held)
	}
	close(finish)
	unloadtest.Verify(t, c)
}

func TestHandlerEndsAnEventStreamCleanly(t *testing.T) {
	f := newFixture(t)
	c, h := f.handler(loadctx.Options{}, loadctx.HandlerOptions{}, `export default () => new Response(
		new ReadableStream({ start: (c) => c.enqueue(new TextEncoder().encode("data: 1\n\n")) }),
		{ headers: { "content-type": "text/event-stream" } })`)
	server := httptest.NewServer(h)
	defer server.Close()
	res := must(server.Client().Get(server.URL))
	defer res.Body.Close()
	_ = c.Unload()
	f.equal(string(must(io.ReadAll(res.Body))), "data: 1\n\n")
	if e := f.await(unload.Unloaded); e.Forced {
		t.Errorf("unloaded = %+v", e)
	}
}

func TestHandlerFailures(t *testing.T) {
	f := newFixture(t)
	const throws = `export default () => { throw new Error("no") }`
	_, h := f.handler(loadctx.Options{}, loadctx.HandlerOptions{}, throws)
	f.equal(ask(h, http.MethodGet, "/", ""), "500 Internal Server Error")
	f.says(<-f.reports, "plugin: Error: no (plugin.ts:1:")

	_, h = f.handler(loadctx.Options{}, loadctx.HandlerOptions{OnError: func(w http.ResponseWriter, _ *http.Request, err error) {
		http.Error(w, err.Error(), http.StatusTeapot)
	}}, throws)
	f.equal(ask(h, http.MethodGet, "/", ""), "418 Error: no (plugin.ts:1:30)")

	entered := make(chan struct{})
	c, h := f.handler(host(map[string]any{"entered": func() { close(entered) }}), loadctx.HandlerOptions{},
		`import { entered } from "host"; export default () => new Promise(() => entered())`)
	go func() { <-entered; _ = c.UnloadWithin(0) }()
	f.equal(ask(h, http.MethodGet, "/", ""), "503 plugin was forced at the unload deadline")

	_, m := f.load(loadctx.Options{}, `export const fetch = 1`)
	f.says(second(m.Handler(f.Context(), loadctx.HandlerOptions{})), "default export")
	f.child = true
	_, m = f.load(loadctx.Options{}, throws)
	f.says(second(m.Handler(f.Context(), loadctx.HandlerOptions{})), "a child process cannot serve HTTP")
}
