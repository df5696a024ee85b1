package fetch_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"testing"
	"testing/fstest"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
)

// upstream gives a script two origins, `origin` and `other`, with the same routes.
// The channel gets a value when a request that was left hanging is called off.
func upstream(t *testing.T) (*apitest.Context, chan struct{}) {
	calledOff := make(chan struct{}, 10)
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.Header()["Set-Cookie"] = []string{"a=1", "b=2"}
		fmt.Fprintf(w, "%s %s length=%d type=%s auth=%s body=%s", r.Method, r.RequestURI, r.ContentLength, r.Header.Get("Content-Type"), r.Header.Get("Authorization"), body)
	})
	mux.HandleFunc("/redirect/{status}", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		status, _ := strconv.Atoi(r.PathValue("status"))
		w.Header().Set("Location", r.URL.Query().Get("to"))
		w.WriteHeader(status)
	})
	mux.HandleFunc("/gzip", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		packed := gzip.NewWriter(w)
		_, _ = io.WriteString(packed, r.Header.Get("Accept-Encoding"))
		packed.Close()
	})
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		_ = control.EnableFullDuplex()
		for chunk := make([]byte, 100); control.Flush() == nil; {
			n, err := r.Body.Read(chunk)
			_, _ = w.Write(chunk[:n])
			if err != nil {
				return
			}
		}
	})
	mux.HandleFunc("/hang", func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("started") {
			w.(http.Flusher).Flush()
		}
		<-r.Context().Done()
		calledOff <- struct{}{}
	})
	mux.HandleFunc("/short", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "9") })
	origin, other := httptest.NewServer(mux), httptest.NewServer(mux)
	t.Cleanup(origin.Close)
	t.Cleanup(other.Close)
	c := apitest.New(t, webapi.Options{Transport: origin.Client().Transport})
	c.Run(fmt.Sprintf(`Object.assign(globalThis, { origin: %q, other: %q, bytes: (s) => new TextEncoder().encode(s),
		text: (path, init) => fetch(origin + path, init).then((r) => r.text()).catch((e) => e.name ?? e) })`, origin.URL, other.URL))
	return c, calledOff
}

func TestFetch(t *testing.T) {
	c, _ := upstream(t)
	c.Expect(`const r = await fetch(new URL("/a#h", origin)); return [r.status, r.statusText, r.ok, r.redirected, r.url === origin + "/a", r.headers.getSetCookie()]`,
		"200,OK,true,false,true,a=1,b=2")
	c.Expect(`return text("/a%2Fb/é|[]?q=%")`, "GET /a%2Fb/%C3%A9|[]?q=% length=0 type= auth= body=")
	c.Expect(`return text("/", { method: "PUT", body: "é" })`, "PUT / length=2 type=text/plain;charset=UTF-8 auth= body=é")
	c.Expect(`return text("/", { method: "POST", body: ReadableStream.from([bytes("a"), bytes("b")]) })`, "POST / length=-1 type= auth= body=ab")
	c.Expect(`return (await fetch(origin, { method: "HEAD" })).body`, "null")
	c.Expect(`const r = await fetch(origin + "/gzip", { headers: { "accept-encoding": "br" } }); return [r.headers.has("content-encoding"), await r.text()]`, "false,gzip, deflate")
	c.Expect(`try { (await fetch(origin)).headers.set("a", "b") } catch (e) { return e.name }`, "TypeError")
	c.Expect(`return text("/short")`, "TypeError")
	c.Expect(`return text("/", { method: "POST", body: new ReadableStream({ pull: (c) => c.error("why") }) })`, "TypeError")
}

func TestFetchRedirects(t *testing.T) {
	c, _ := upstream(t)
	c.Run(`globalThis.post = { method: "POST", body: new Blob(["x"], { type: "a/b" }), headers: { authorization: "secret" } }`)
	c.Expect(`return text("/redirect/302?to=/next", post)`, "GET /next length=0 type= auth=secret body=")
	c.Expect(`return text("/redirect/307?to=" + other, post)`, "POST / length=1 type=a/b auth= body=x")
	c.Expect(`const r = await fetch(origin + "/redirect/301?to=/b"); return [r.redirected, r.url === origin + "/b"]`, "true,true")
	c.Expect(`const r = await fetch(origin + "/redirect/301?to=/b", { redirect: "manual" }); return [r.status, r.headers.get("location")]`, "301,/b")
	c.Expect(`return text("/redirect/301?to=/b", { redirect: "error" })`, "TypeError")
	c.Expect(`return text("/redirect/301?to=data:,a")`, "TypeError")
	c.Expect(`return fetch(origin + "/redirect/301?to=%23again").catch((e) => e.message)`, "fetch failed: more than 20 redirects")
	c.Expect(`return text("/redirect/307?to=/", { method: "POST", body: ReadableStream.from([bytes("a")]) })`, "TypeError")
}

func TestFetchStreamsBothWays(t *testing.T) {
	c, _ := upstream(t)
	c.Expect(`
		const { readable, writable } = new TextEncoderStream(), writer = writable.getWriter(), heard = [];
		writer.write("a");
		const response = await fetch(origin + "/echo", { method: "POST", body: readable });
		for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) heard.push(chunk) < 3 ? writer.write(chunk + "a") : writer.close();
		return heard`, "a,aa,aaa")
}

func TestFetchIsCalledOff(t *testing.T) {
	c, calledOff := upstream(t)
	const start = `const controller = new AbortController(), r = await fetch(origin + "/hang?started", { signal: controller.signal });`
	for source, want := range map[string]string{
		`const read = r.text(); controller.abort("why"); return read.catch((e) => e)`:                  "why",
		`const read = r.body.getReader().read(); controller.abort(); return read.catch((e) => e.name)`: "AbortError",
		`return r.body.cancel()`: "undefined",
	} {
		c.Expect(start+source, want)
		<-calledOff
	}

	c.Run(`await fetch(origin + "/hang?started")`) // dropped unread
	for len(calledOff) == 0 {
		c.Run("")
		runtime.GC()
	}
	c.Expect(`return text("/hang", { signal: AbortSignal.timeout(1) })`, "TimeoutError")
}

func TestFetchWithoutANetwork(t *testing.T) {
	apitest.New(t, webapi.Options{}).Expect(`return fetch("http://127.0.0.1/").catch(String)`,
		"TypeError: fetch failed: GET http://127.0.0.1/: the host gave this context no network")
}

func TestFromHandler(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServerFS(fstest.MapFS{"index.html": {Data: []byte("home")}, "a b.txt": {Data: []byte("text")}}))
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) { _, _ = io.Copy(w, r.Body) })
	mux.HandleFunc("/panic", func(http.ResponseWriter, *http.Request) { panic("broken") })
	c := apitest.New(t, webapi.Options{})
	c.Do(func(rt *sobek.Runtime) error {
		assets, err := fetch.FromHandler(c.Realm, mux)
		if err != nil {
			return err
		}
		return rt.Set("assets", assets)
	})
	c.Run(`globalThis.get = (path, init) => assets("http://assets" + path, init).then(async (r) => [r.status, await r.text()], String)`)
	c.Expect(`return get("/a b.txt", { headers: { range: "bytes=1-2" } })`, "206,ex")
	c.Expect(`return get("/index.html")`, "200,home")
	c.Expect(`return (await get("/none"))[0]`, "404")
	c.Expect(`return get("/echo", { method: "POST", body: "sent" })`, "200,sent")
	c.Expect(`return get("/panic")`, "TypeError: fetch failed: GET http://assets/panic: the handler failed: broken")
	c.Run(`globalThis.unread = await assets("http://assets/")`) // Stop must end its handler
}
