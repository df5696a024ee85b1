package standard_test

import (
	"bufio"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/unload/unloadtest"
)

// A site is an app from testdata/packages, loaded as watchd loads it. It must be collected in the end.
type site struct {
	*testing.T
	*httptest.Server
}

func newSite(t *testing.T, entry string) site {
	dir := testenv.Project(t, map[string]string{entry: readFile(t, "testdata/packages", entry)})
	testenv.LinkPackages(t, dir)
	host := loadctx.NewHost(loadctx.HostOptions{Tracker: unload.TrackerOptions{OnError: func(err error) { t.Errorf("reported: %v", err) }}})
	t.Cleanup(func() {
		for _, context := range host.All() {
			_ = context.Unload()
		}
		unloadtest.VerifyAll(t, host)
		_ = host.Close()
	})
	context, err := host.New(entry, loadctx.Options{})
	if err != nil {
		t.Fatal(err)
	}
	module, err := context.Load(t.Context(), loadctx.File(filepath.Join(dir, entry)))
	if err != nil {
		t.Fatal(err)
	}
	handler, err := module.Handler(t.Context(), loadctx.HandlerOptions{})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	server.Client().Jar, _ = cookiejar.New(nil)
	return site{t, server}
}

// send takes a request such as "GET /", and headers as names and values in turn.
func (s site) send(line, body string, headers ...string) *http.Response {
	s.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequest(method, s.URL+path, strings.NewReader(body))
	if err != nil {
		s.Fatal(err)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := s.Client().Do(request)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { response.Body.Close() })
	return response
}

func (s site) expect(r *http.Response, status int, part string) string {
	s.Helper()
	body, err := io.ReadAll(r.Body)
	if err != nil || r.StatusCode != status || !strings.Contains(string(body), part) {
		s.Errorf("%s: %d %.300q, %v; want %d with %q", r.Request.URL.Path, r.StatusCode, body, err, status, part)
	}
	return string(body)
}

func TestHonoWithMiddlewareAndZod(t *testing.T) {
	s := newSite(t, "hono.tsx")
	if cookies := s.send("GET /cookie/set", "").Cookies(); len(cookies) != 2 {
		t.Errorf("cookies: %v", cookies)
	}
	s.expect(s.send("GET /cookie/get", ""), 200, `"yes"`)

	token := s.expect(s.send("GET /token", ""), 200, "eyJ")
	s.expect(s.send("GET /private", "", "Authorization", "Bearer "+token), 200, `{"sub":"me"}`)
	s.expect(s.send("GET /private", "", "Authorization", "Bearer "+token[:len(token)-4]+"AAAA"), 401, "")

	for _, method := range []string{"OPTIONS", "GET"} {
		if got := s.send(method+" /cors", "", "Origin", "http://friend.test").Header; got.Get("Access-Control-Allow-Origin") != "http://friend.test" {
			t.Errorf("%s /cors: %v", method, got)
		}
	}

	const tag = `"aaf4c61ddcc5e8a2dabede0f3b482cd9aea9434d"` // the SHA-1 of hello
	s.expect(s.send("GET /etag", ""), 200, "hello")
	s.expect(s.send("GET /etag", "", "If-None-Match", tag), 304, "")

	compressed := s.send("GET /compress", "")
	s.expect(compressed, 200, strings.Repeat("again ", 1000))
	if !compressed.Uncompressed {
		t.Error("the response was not compressed")
	}

	s.expect(s.send("GET /events", ""), 200, "event: count\ndata: one\n\nevent: count\ndata: two\n\n")
	s.expect(s.send("GET /jsx/%3C%C3%A9", ""), 200, `<p class="a">&lt;é</p>`)
	s.expect(s.send("GET /suspense", ""), 200, "<b>late</b>")
	s.expect(s.send("POST /zod", `{"email":"a@b.test","age":"7"}`, "Content-Type", "application/json"), 200, `{"email":"a@b.test","age":7}`)
	s.expect(s.send("POST /zod", `{"email":"a","age":7}`, "Content-Type", "application/json"), 400, "Invalid email address")
	const form = "--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a.txt\"\r\n\r\ninside\r\n--b--\r\n"
	s.expect(s.send("POST /form", form, "Content-Type", "multipart/form-data; boundary=b"), 200, `{"name":"a.txt","text":"inside"}`)
}

func TestIttyRouterJoseMarkedPreactAndReact(t *testing.T) {
	s := newSite(t, "others.js")
	s.expect(s.send("GET /itty/7?a=1&a=2", ""), 200, `{"id":"7","query":{"a":["1","2"]}}`)
	s.expect(s.send("GET /none", ""), 404, "")
	for _, path := range []string{"sign/ES256", "sign/EdDSA", "sign/PS256", "encrypt/ECDH-ES+A128KW/A128CBC-HS256", "encrypt/ECDH-ES/A256GCM"} {
		s.expect(s.send("GET /jose/"+path, ""), 200, `"me"`)
	}
	s.expect(s.send("POST /marked", "# Hé\n\n- **a** _b_ [c](/d) `e`\n"), 200,
		"<h1>Hé</h1>\n<ul>\n<li><strong>a</strong> <em>b</em> <a href=\"/d\">c</a> <code>e</code></li>\n</ul>\n")
	s.expect(s.send("GET /preact", ""), 200, `<p id="a">1 &lt; 2</p>`)
	s.expect(s.send("GET /preact/stream", ""), 200, "<p>streamed</p>")
	s.expect(s.send("GET /react", ""), 200, `<p class="a">1 &lt; 2</p>`)

	page := s.send("GET /react/stream", "")
	body := bufio.NewReader(page.Body)
	for shell := ""; !strings.Contains(shell, "wait"); { // it comes while the rest is still held back
		more, err := body.ReadString('>')
		shell += more
		if err != nil {
			t.Fatalf("after %q: %v", shell, err)
		}
	}
	s.expect(s.send("GET /react/release", ""), 200, "released")
	page.Body = struct {
		io.Reader
		io.Closer
	}{body, page.Body}
	s.expect(page, 200, "<b>late</b>")
}
