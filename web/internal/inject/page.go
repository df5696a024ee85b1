package inject

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"html"
	"io"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A page is one HTML response on its way through the scanner. If its length is
// known, the header waits until the scanner is done, so that it can be corrected.
type page struct {
	writer  *Writer
	code    int
	length  int // as the app declared it, or -1
	charset string
	policy  allowance
	scanner scanner

	start   []byte // the first bytes, held until the encoding is known
	input   io.Writer
	closers []io.Closer
	held    bytes.Buffer
	sent    bool // the header has been sent
}

func newPage(w *Writer, code int, charset string) *page {
	p := &page{writer: w, code: code, length: declaredLength(w.Header()), charset: charset}
	p.policy = allowance{nonce: rand.Text(), client: w.Client, hosts: []string{w.request.Host, w.request.Header.Get("X-Forwarded-Host")}}
	tag := fmt.Sprintf(`<script src="%s" nonce="%s" data-revision="%s"`, w.Client.Script, p.policy.nonce, html.EscapeString(w.Client.Revision))
	if w.Client.HideBadge {
		tag += ` data-badge="off"`
	}
	if w.request.Method != http.MethodGet {
		tag += ` data-method="other"`
	}
	// The script is not async, so that it sees the errors of the page's first scripts.
	p.scanner = scanner{tag: tag + `></script>`, anyHTML: w.navigation, loosen: p.policy.loosen, out: output{p}}
	return p
}

func (p *page) Write(data []byte) (int, error) {
	if p.input != nil {
		_, err := p.input.Write(data)
		return len(data), err
	}
	p.start = append(p.start, data...)
	if len(p.start) < 4 {
		return len(data), nil
	}
	return len(data), p.begin()
}

// begin detects the page's encoding, and arranges for the scanner to see UTF-8 even if the page is UTF-16.
func (p *page) begin() error {
	p.input = &p.scanner
	order, wide := textfile.UTF16(p.start)
	if !wide && strings.HasPrefix(p.charset, "utf-16") && !bytes.HasPrefix(p.start, []byte("\ufeff")) {
		order, wide = unicode.Endianness(p.charset != "utf-16be"), true
	}
	if wide {
		codec := unicode.UTF16(order, unicode.IgnoreBOM)
		out := transform.NewWriter(p.scanner.out, codec.NewEncoder())
		in := transform.NewWriter(&p.scanner, codec.NewDecoder())
		p.input, p.scanner.out, p.closers, p.length = in, out, []io.Closer{in, out}, -1
	}
	_, err := p.input.Write(p.start)
	return err
}

// output is where the scanner writes.
type output struct{ page *page }

func (o output) Write(data []byte) (int, error) {
	p := o.page
	if !p.sent && !p.scanner.done {
		return p.held.Write(data)
	}
	p.sendHeader()
	return p.writer.ResponseWriter.Write(data)
}

func (p *page) readyToFlush() bool {
	if p.length < 0 && (p.scanner.injected || p.scanner.anyHTML) {
		p.sendHeader()
	}
	return p.sent
}

func (p *page) sendHeader() {
	if p.sent {
		return
	}
	p.sent = true
	h := p.writer.Header()
	if p.scanner.injected || p.scanner.anyHTML {
		h.Del("Content-Length")
		if p.length >= 0 {
			h.Set("Content-Length", strconv.Itoa(p.length+p.scanner.growth))
		}
		// The body now holds a revision and a nonce, so no validator of the app's is true of it.
		for _, name := range []string{"Etag", "Last-Modified", "Expires", "Accept-Ranges", "Content-Digest", "Repr-Digest"} {
			h.Del(name)
		}
		h.Set("Cache-Control", "no-store")
		for _, name := range []string{"Content-Security-Policy", "Content-Security-Policy-Report-Only"} {
			for i, policy := range h[name] {
				h[name][i] = p.policy.loosen(policy)
			}
		}
	}
	p.writer.ResponseWriter.WriteHeader(p.code)
	_, _ = p.held.WriteTo(p.writer.ResponseWriter) // a failure shows at the next write
}

// finish writes the rest of the page. It ignores errors, which mean that the client has gone.
func (p *page) finish() {
	if p.input == nil {
		_ = p.begin()
	}
	if len(p.closers) > 0 {
		_ = p.closers[0].Close()
		defer p.closers[1].Close()
	}
	_ = p.scanner.finish()
	p.sendHeader()
}
