package inject

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/watchd-dev/watchd/internal/text/textfile"
)

var (
	client  = Client{Script: "/c.js", Socket: "/ws", Revision: "r.1.0"}
	tagText = regexp.MustCompile(`<script src="/c\.js" nonce="\w+" data-revision="r\.1\.0"></script>`)
	browser = header("Accept", "text/html", "Sec-Fetch-Dest", "document")
)

func header(pairs ...string) http.Header {
	h := http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		h.Add(pair[0], pair[1])
	}
	return h
}

func begin(request http.Header) (*Writer, *httptest.ResponseRecorder) {
	r, recorder := httptest.NewRequest(http.MethodGet, "http://localhost:1/", nil), httptest.NewRecorder()
	r.Header = request.Clone()
	return New(recorder, r, client), recorder
}

// pass sends a response in writes of a given size, with a flush after each.
func pass(request http.Header, code int, response http.Header, body string, size int) (http.Header, string) {
	w, recorder := begin(request)
	for name, values := range response {
		w.Header()[name] = slices.Clone(values)
	}
	w.WriteHeader(code)
	for part := range slices.Chunk([]byte(body), size) {
		_, _ = w.Write(part)
		w.Flush()
	}
	w.Finish()
	return recorder.Result().Header, recorder.Body.String()
}

func marked(page string) string { return tagText.ReplaceAllString(page, "@") }

// pages have an @ where the tag belongs.
var pages = map[string]string{
	"ordinary":              `<!doctype html><html lang="en"><head><meta charset="utf-8">@<title>a</title></head><body>b</body></html>`,
	"no end tags":           `<!DOCTYPE html>@<p>text`,
	"no head":               `<html>@<BODY onload="a>b">text</BODY></html>`,
	"empty head":            `<html><head>@</head></html>`,
	"empty":                 `@`,
	"only text":             `@hello`,
	"less than":             `@< 3`,
	"end tag in a script":   `<!doctype html>@<script>"</body><head>"</script><body><script>"</body>"</script>`,
	"end tag in a comment":  `<!-- <head></body> --><!doctype html><!-- </head> -->@<body><!-- </body> -->`,
	"markup in attributes":  `<html data-a="<head>"><meta content='></head>'>@<div>`,
	"base":                  `<!doctype html><head>@<base href="//cdn.test/"></head>`,
	"XML declaration":       `<?xml version="1.0"?><!DOCTYPE html><html>@<body/></html>`,
	"CRLF":                  "<!doctype html>\r\n<html>\r\n<head>\r\n@<title>a\r\nb</title>\r\n</head>\r\n",
	"byte-order mark":       "\ufeff<!doctype html>@<title>é 😀</title>",
	"mark, then text":       "\ufeff@hello",
	"unfinished tag":        `<!doctype html>@<meta name="a`,
	"unfinished comment":    `<!doctype html>@<!-- a > b`,
	"unfinished script":     `<!doctype html>@<script>let a = "`,
	"script over the limit": `<!doctype html>@<script>` + strings.Repeat("let a;", maxPending/5) + `</script><p>`,
}

func TestTagGoesInOnceAndThePageIsUnharmed(t *testing.T) {
	for name, want := range pages {
		body := strings.Replace(want, "@", "", 1)
		for _, size := range []int{1, 7, 1 << 20} {
			app := header("Content-Type", "text/html", "Content-Length", strconv.Itoa(len(body)), "Etag", `"a"`, "Last-Modified", "then", "Cache-Control", "max-age=60")
			h, got := pass(browser, 200, app, body, size)
			if marked(got) != want {
				t.Errorf("%s, by %d bytes: %.200q", name, size, marked(got))
			}
			if h.Get("Content-Length") != strconv.Itoa(len(got)) || h.Get("Etag")+h.Get("Last-Modified") != "" || h.Get("Cache-Control") != "no-store" {
				t.Errorf("%s, by %d bytes: %d bytes have the header %v", name, size, len(got), h)
			}
		}
	}
}

func TestLegacyEncodingKeepsItsBytes(t *testing.T) {
	_, got := pass(browser, 200, header("Content-Type", "text/html; charset=windows-1252"), "<html><title>caf\xe9</title>\x80", 3)
	if marked(got) != "<html>@<title>caf\xe9</title>\x80" {
		t.Errorf("page = %q", got)
	}
}

func TestUTF16StaysUTF16(t *testing.T) {
	for charset, order := range map[string]unicode.Endianness{"utf-16le": unicode.LittleEndian, "UTF-16BE": unicode.BigEndian} {
		codec := unicode.UTF16(order, unicode.IgnoreBOM)
		for _, c := range [][2]string{
			{"text/html", "\ufeff<!doctype html>\r\n@<title>é 😀</title>"},
			{"text/html; charset=utf-8", "\ufeff@日本語"}, // the mark beats the header
			{"text/html", "<html>@<p>é"},
			{"text/html; charset=" + charset, "@日本語"},
		} {
			body, _ := codec.NewEncoder().String(strings.Replace(c[1], "@", "", 1))
			for _, size := range []int{1, 3, 1000} {
				h, got := pass(browser, 200, header("Content-Type", c[0], "Content-Length", strconv.Itoa(len(body))), body, size)
				if text, _ := codec.NewDecoder().String(got); marked(text) != c[1] || h.Get("Content-Length") != "" {
					t.Errorf("%s as %q, by %d bytes: %q, %v", charset, c[0], size, text, h)
				}
			}
		}
	}
}

type compressor interface {
	io.WriteCloser
	Flush() error
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }
func (uncompressed) Flush() error { return nil }

func TestStreamedPageStillStreams(t *testing.T) {
	for encoding, open := range map[string]func(io.Writer) compressor{
		"":        func(w io.Writer) compressor { return uncompressed{w} },
		"gzip":    func(w io.Writer) compressor { return gzip.NewWriter(w) },
		"deflate": func(w io.Writer) compressor { return zlib.NewWriter(w) },
	} {
		w, recorder := begin(browser)
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Content-Encoding", encoding)
		body, want := open(w), ""
		for _, part := range []string{"<!doctype html>@<title>a</title>", "<body>first", "<p>second"} {
			_, _ = io.WriteString(body, strings.Replace(part, "@", "", 1))
			_ = body.Flush()
			w.Flush()
			if want += part; marked(recorder.Body.String()) != want || !recorder.Flushed {
				t.Fatalf("%q: the browser has %q, want %q", encoding, recorder.Body, want)
			}
		}
		_ = body.Close()
		w.Finish()
		if h := recorder.Result().Header; marked(recorder.Body.String()) != want || h.Get("Content-Encoding") != "" {
			t.Errorf("%q: %q, %v", encoding, recorder.Body, h)
		}
	}
}

func TestNavigationAsksForAWholeReadablePage(t *testing.T) {
	w, _ := begin(header("Accept", "text/html", "Accept-Encoding", "gzip, br, zstd", "If-None-Match", `"a"`, "If-Modified-Since", "then"))
	if h := w.request.Header; len(h) != 2 || h.Get("Accept-Encoding") != "gzip" {
		t.Errorf("navigation = %v", h)
	}
	w, _ = begin(header("Accept-Encoding", "br", "If-None-Match", `"a"`))
	if h := w.request.Header; len(h) != 2 || h.Get("Accept-Encoding") != "br" {
		t.Errorf("other request = %v", h)
	}
}

func TestAllElseIsNotTouched(t *testing.T) {
	const page = "<!doctype html><html><body>a</body></html>"
	for name, c := range map[string]struct {
		request  http.Header
		code     int
		response []string
		body     string
	}{
		"htmx":                 {header("Accept", "text/html", "Hx-Request", "true"), 200, nil, page},
		"Turbo frame":          {header("Accept", "text/html", "Turbo-Frame", "a"), 200, nil, page},
		"jQuery":               {header("Accept", "text/html", "X-Requested-With", "XMLHttpRequest"), 200, nil, page},
		"fetch":                {header("Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors"), 200, nil, page},
		"fragment":             {header("Accept", "*/*"), 200, nil, "<li>a</li>"},
		"fragment with styles": {header("Accept", "*/*"), 200, nil, "<style>a{}</style><li>a</li>"},
		"Turbo stream":         {browser, 200, []string{"Content-Type", "text/vnd.turbo-stream.html"}, page},
		"JSON":                 {browser, 500, []string{"Content-Type", "application/json"}, `"</body>"`},
		"text":                 {browser, 200, []string{"Content-Type", "text/plain"}, page},
		"failure for curl":     {header("Accept", "*/*"), 404, []string{"Content-Type", "text/plain"}, "no"},
		"download":             {browser, 200, []string{"Content-Disposition", "Attachment; filename=a.html"}, page},
		"range":                {browser, 206, nil, page},
		"redirect":             {browser, 302, []string{"Location", "/"}, page},
		"not modified":         {browser, 304, nil, ""},
		"unknown encoding":     {browser, 200, []string{"Content-Encoding", "br"}, page},
	} {
		app := header(append(c.response, "Content-Type", "text/html", "Etag", `"a"`, "Content-Security-Policy", "default-src 'none'", "Content-Length", strconv.Itoa(len(c.body)))...)
		h, got := pass(c.request, c.code, app, c.body, 5)
		var before, after bytes.Buffer
		_, _ = app.Write(&before), h.Write(&after)
		if got != c.body || before.String() != after.String() {
			t.Errorf("%s: %q, %v", name, got, h)
		}
	}
}

func TestPagesThatDoNotSaySo(t *testing.T) {
	text := strings.Replace(string(textStart), "<pre>", "@<pre>", 1)
	for name, c := range map[string]struct {
		request    http.Header
		code       int
		response   http.Header
		body, want string
	}{
		"no type":        {browser, 200, nil, "<h1>a</h1>", "@<h1>a</h1>"},
		"type withheld":  {browser, 200, http.Header{"Content-Type": nil}, "<h1>a</h1>", "@<h1>a</h1>"},
		"curl":           {header("Accept", "*/*"), 200, header("Content-Type", "text/html"), "<html><p>", "<html>@<p>"},
		"service worker": {header("Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "navigate"), 200, header("Content-Type", "text/html"), "<p>", "@<p>"},
		"failure":        {browser, 404, header("Content-Type", "text/plain", "Content-Length", "8"), "no <b> &", text + "no &lt;b&gt; &amp;"},
		"silent failure": {browser, 500, nil, "", text},
	} {
		h, got := pass(c.request, c.code, c.response, c.body, 100)
		if marked(got) != c.want || !strings.HasPrefix(h.Get("Content-Type"), "text/html") || h.Get("Content-Length") != "" {
			t.Errorf("%s: %q, %v", name, got, h)
		}
	}
}

// FuzzPage checks that the tag is the only change, wherever the writes are split.
func FuzzPage(f *testing.F) {
	for _, page := range pages {
		if len(page) < 1000 {
			f.Add(strings.Replace(page, "@", "", 1), uint8(2))
		}
	}
	f.Fuzz(func(t *testing.T, page string, size uint8) {
		if _, wide := textfile.UTF16([]byte(page)); strings.Contains(strings.ToLower(page), "http-equiv") || wide || tagText.MatchString(page) {
			t.Skip("a policy is rewritten, and broken UTF-16 is mended")
		}
		app := header("Content-Type", "text/html", "Content-Length", strconv.Itoa(len(page)))
		h, split := pass(browser, 200, app, page, int(size)+1)
		if len(tagText.FindAllString(split, -1)) != 1 || tagText.ReplaceAllString(split, "") != page || h.Get("Content-Length") != strconv.Itoa(len(split)) {
			t.Fatalf("page = %q, header = %v", split, h)
		}
		if !runsClient(split) {
			t.Errorf("a parser finds no client in %q", split)
		}
	})
}
