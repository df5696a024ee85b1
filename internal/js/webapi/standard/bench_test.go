package standard_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"testing"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/js/webapi/fetch"
	"github.com/watchd-dev/watchd/internal/js/webapi/standard"
)

// BenchmarkSetUp times each step together with those before it.
func BenchmarkSetUp(b *testing.B) {
	loop := apitest.New(b, webapi.Options{}).Loop
	install := func() *webapi.Realm { return standard.Install(loop, sobek.New(), webapi.Options{}) }
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"runtime", func() { sobek.New() }},
		{"install", func() { install() }},
		{"fetch", func() { install().Load("fetch") }},
		{"warm", func() { _ = standard.Warm(install()) }},
	} {
		b.Run(step.name, func(b *testing.B) {
			b.ReportAllocs()
			step.do()
			for b.Loop() {
				step.do()
			}
		})
	}
}

// BenchmarkFirstUse is what a process pays once for an API.
func BenchmarkFirstUse(b *testing.B) {
	for b.Loop() {
		webapi.NewRealm(nil, sobek.New(), webapi.Options{}, webapi.NewCatalog(fetch.API())).Load("fetch")
	}
}

func BenchmarkPlainRequest(b *testing.B) {
	c := apitest.New(b, webapi.Options{})
	c.Run(`globalThis.handle = (r) => new Response(r.method + r.url + r.headers.get("accept"))`)
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := fetch.Serve(c.Realm, apitest.Exchange(httptest.NewRecorder(), request)); err != nil {
			b.Fatal(err)
		}
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

// BenchmarkGibibyte sends 1 GiB up through a TransformStream and back down. It
// reports all the memory that the process has taken, client included, so run it alone.
func BenchmarkGibibyte(b *testing.B) {
	const size = 1 << 30
	c := apitest.New(b, webapi.Options{})
	c.Run(`globalThis.handle = (r) => new Response(r.body.pipeThrough(new TransformStream()))`)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := fetch.Serve(c.Realm, apitest.Exchange(w, r)); err != nil {
			b.Error(err)
		}
	}))
	defer server.Close()
	b.SetBytes(size)
	for b.Loop() {
		response, err := server.Client().Post(server.URL, "", io.LimitReader(zeros{}, size))
		if err != nil {
			b.Fatal(err)
		}
		n, err := io.Copy(io.Discard, response.Body)
		response.Body.Close()
		if n != size || err != nil {
			b.Fatalf("got %d bytes back: %v", n, err)
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys>>20), "peak-MiB")
}

// BenchmarkSmallChunks awaits each of 10,000 writes to a TransformStream whose other end is read as a body.
func BenchmarkSmallChunks(b *testing.B) {
	c := apitest.New(b, webapi.Options{})
	b.ReportAllocs()
	for b.Loop() {
		c.Expect(`const { readable, writable } = new TransformStream();
			const writer = writable.getWriter();
			(async () => { for (let i = 0; i < 10_000; i++) await writer.write(new Uint8Array(6)); await writer.close(); })();
			return (await new Response(readable).arrayBuffer()).byteLength`, "60000")
	}
}
