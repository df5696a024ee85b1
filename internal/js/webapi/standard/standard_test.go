package standard_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/js/webapi/standard"
)

func TestMinimumCommonAPIIsThere(t *testing.T) {
	c := apitest.New(t, webapi.Options{Env: map[string]string{"A": "1"}})
	c.Do(func(*sobek.Runtime) error { return standard.Warm(c.Realm) })
	c.Expect("return `"+`fetch Request Response Headers FormData Blob File URL URLSearchParams URLPattern
		ReadableStream ReadableStreamDefaultReader ReadableStreamDefaultController ReadableStreamBYOBReader ReadableStreamBYOBRequest
		ReadableByteStreamController WritableStream WritableStreamDefaultWriter WritableStreamDefaultController TransformStream
		TransformStreamDefaultController ByteLengthQueuingStrategy CountQueuingStrategy TextEncoder TextDecoder TextEncoderStream
		TextDecoderStream CompressionStream DecompressionStream Crypto SubtleCrypto CryptoKey Event EventTarget CustomEvent ErrorEvent
		MessageEvent PromiseRejectionEvent AbortController AbortSignal MessageChannel MessagePort DOMException Performance setTimeout
		setInterval clearTimeout clearInterval queueMicrotask structuredClone atob btoa reportError`+
		"`.split(/\\s+/).filter((name) => globalThis[name]?.name !== name)", "")
	c.Expect(`return [self === globalThis, navigator.userAgent, JSON.stringify(process)]`, `true,watchd,{"env":{"A":"1"}}`)
}

func TestContextIsCollectedInTheMiddleOfItsWork(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/headers" {
			w.(http.Flusher).Flush()
		}
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	defer server.Close()
	c := apitest.New(t, webapi.Options{Transport: server.Client().Transport, Env: map[string]string{"URL": server.URL}})
	c.Run(`
		setInterval(() => {}, 1);
		setTimeout(() => {}, 1e9);
		globalThis.kept = [AbortSignal.timeout(1e9), new WeakRef(globalThis), new WeakMap([[globalThis, {}]]), new URLPattern({})];
		addEventListener("error", () => {});
		const { port1, port2 } = new MessageChannel();
		port1.onmessage = port2.onmessage = (event) => event.target.postMessage(1);
		port1.postMessage(1);

		const inflating = new DecompressionStream("gzip");
		inflating.readable.getReader().read();
		await inflating.writable.getWriter().write(Uint8Array.of(0x1f));
		kept.push(inflating, new CompressionStream("gzip"), await crypto.subtle.generateKey("Ed25519", true, ["sign"]));

		fetch(process.env.URL);
		fetch(process.env.URL, { method: "POST", body: new ReadableStream() });
		kept.push(await fetch(process.env.URL + "/headers"));
		(await fetch(process.env.URL + "/headers")).text();
	`)
	expectCollected(t, c)
}

func TestUncaughtErrors(t *testing.T) {
	const turn = "; await new Promise((resolve) => setTimeout(resolve));"
	for source, want := range map[string]string{
		`setTimeout(() => { throw new Error("x") })`:     "Error: x (test.js:",
		`queueMicrotask(() => { throw new Error("x") })`: "Error: x (test.js:",
		`reportError(new Error("x"))`:                    "Error: x (test.js:",
		`Promise.reject(new Error("x"))`:                 "unhandled rejection: Error: x (test.js:",
		`const c = new AbortController(); c.signal.onabort = () => { throw new Error("x") }; c.abort()`: "Error: x (test.js:",
	} {
		c := apitest.New(t, webapi.Options{})
		c.Run(source + turn)
		if got := (<-c.Uncaught).Error(); !strings.HasPrefix(got, want) {
			t.Errorf("%s: reported %q", source, got)
		}
		for _, listen := range []string{
			`globalThis.onerror = (message) => !!(seen = message); globalThis.onunhandledrejection = (e) => !(seen = e.reason.message)`,
			`for (const type of ["error", "unhandledrejection"]) addEventListener(type, (e) => { seen = (e.error ?? e.reason).message; e.preventDefault() })`,
		} {
			apitest.New(t, webapi.Options{}).Expect("let seen;"+listen+";"+source+turn+"return seen", "x")
		}
	}
}

func TestAbortsAreNeverSwallowed(t *testing.T) {
	for _, source := range []string{
		`setInterval(f)`,
		`const t = new EventTarget(); t.addEventListener("a", f); t.dispatchEvent(new Event("a"))`,
		`new ReadableStream({ pull: f })`,
		`const { port1, port2 } = new MessageChannel(); port2.onmessage = f; port1.postMessage(1)`,
		`AbortSignal.timeout(1).onabort = f`,
		`crypto.subtle.digest("SHA-1", new Uint8Array()).then(f)`,
		`console.log({ [Symbol.for("nodejs.util.inspect.custom")]: f })`,
		`console.log(Object.defineProperty(new Error(), "message", { get: f }))`,
		`structuredClone({ get a() { f() } })`,
		`"a".localeCompare({ toString: f })`,
	} {
		c := apitest.New(t, webapi.Options{})
		_, err := c.Try("function f() { f() }" + source + "; await new Promise(() => {})")
		if e, ok := errors.AsType[*jserror.Error](err); !ok || e.Name != "RangeError" {
			t.Errorf("%s: got %v", source, err)
		}
		c.Expect(`await new Promise((resolve) => setTimeout(resolve, 2)); return "alive"`, "alive")
	}
}

func TestGapsWarnOnce(t *testing.T) {
	for source, want := range map[string]string{
		`(1234.5).toLocaleString()`:                                           "Number.prototype.toLocaleString",
		`[1n].toLocaleString()`:                                               "BigInt.prototype.toLocaleString",
		`new Date().toLocaleDateString("de")`:                                 "Date.prototype.toLocaleDateString",
		`"a2".localeCompare("a10", "en", { numeric: true })`:                  "String.prototype.localeCompare",
		`"I".toLocaleLowerCase("tr")`:                                         "String.prototype.toLocaleLowerCase",
		`if (typeof Intl !== "undefined") throw 1`:                            "Intl",
		`/(a)/.test("a"); String(RegExp.$1)`:                                  "RegExp.$1",
		`if (globalThis.WebAssembly) throw 1`:                                 "WebAssembly",
		`new FinalizationRegistry(() => {}).register({}, 1)`:                  "FinalizationRegistry",
		`"a".localeCompare("B"); "I".toLocaleLowerCase()`:                     "",
		`{ const f = () => {}; if (f.$1 || (f.$1 = 2, f.$1) !== 2) throw 1 }`: "",
		`if (globalThis.Buffer || "Intl" in globalThis) throw 1`:              "",
	} {
		var warnings []string
		c := apitest.New(t, webapi.Options{Warn: func(message string) { warnings = append(warnings, message) }})
		c.Run(source + ";" + source)
		matches := func(w string) bool { return strings.Contains(w, want) && strings.HasSuffix(w, "--engine node") }
		if len(warnings) != min(len(want), 1) || want != "" && !slices.ContainsFunc(warnings, matches) {
			t.Errorf("%s: warned %q", source, warnings)
		}
	}
}

func TestGapsThatThrowNameTheNodeEngine(t *testing.T) {
	c := apitest.New(t, webapi.Options{})
	for source, hinted := range map[string]bool{
		`new Intl.NumberFormat()`:         true,
		`Buffer.from("a")`:                true,
		`setImmediate(() => {})`:          true,
		`new RegExp("a", "gd")`:           true,
		`new RegExp("a", "v")`:            true,
		`new CompressionStream("brotli")`: true,
		`new RegExp("a", "q")`:            false,
		`misspelt`:                        false,
	} {
		if _, err := c.Try(source); err == nil || strings.Contains(err.Error(), "--engine node") != hinted {
			t.Errorf("%s: got %v", source, err)
		}
	}
}

func TestWeakRefLetsGo(t *testing.T) {
	c := apitest.New(t, webapi.Options{})
	c.Run(`globalThis.kept = {}; globalThis.refs = [new WeakRef(kept), new WeakRef({})]`)
	for range 100 {
		c.Run("")
		runtime.GC()
		if c.Run(`return refs.map((ref) => !!ref.deref())`) == "true,false" {
			return
		}
	}
	t.Error("the target was never collected")
}

func TestArrayFromAsync(t *testing.T) {
	c := apitest.New(t, webapi.Options{})
	c.Expect(`return Array.fromAsync(ReadableStream.from("ab"), async (s, i) => s + i)`, "a0,b1")
	c.Expect(`return [await Array.fromAsync([Promise.resolve(1), 2]), await Array.fromAsync({ length: 1, 0: 3 })]`, "1,2,3")
	c.Expect(`let closed; await Array.fromAsync(new ReadableStream({ pull: (c) => c.enqueue(1), cancel() { closed = true } }), () => { throw 1 }).catch(() => {}); return closed`, "true")
}

func TestUsingDisposes(t *testing.T) {
	apitest.New(t, webapi.Options{}).Expect(`
		const log = [];
		{ using a = { [Symbol.dispose]: () => log.push("a") }; await using b = { [Symbol.asyncDispose]: async () => log.push("b") } }
		return log`, "b,a")
}

func TestDecompressionKeepsToBackpressure(t *testing.T) {
	apitest.New(t, webapi.Options{}).Expect(`
		const packed = await new Response(new Blob([new Uint8Array(1 << 20)]).stream().pipeThrough(new CompressionStream("deflate"))).bytes();
		const { readable, writable } = new DecompressionStream("deflate");
		const writer = writable.getWriter();
		let size = 0, sizeWhenWritten;
		writer.write(packed).then(() => { sizeWhenWritten = size; writer.close() });
		for await (const chunk of readable) { size += chunk.length; await new Promise((resolve) => setTimeout(resolve, 1)) }
		const junk = await new Response(new Blob([packed, "junk"]).stream().pipeThrough(new DecompressionStream("deflate"))).text().catch((e) => e);
		return [size, sizeWhenWritten > size * 0.8, junk]`, "1048576,true,TypeError: the data is not valid deflate: it goes on after its end")
}
