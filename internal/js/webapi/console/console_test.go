package console_test

import (
	"regexp"
	"slices"
	"testing"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
)

type writes []string

func (w *writes) Write(p []byte) (int, error) {
	*w = append(*w, string(p))
	return len(p), nil
}

func TestEachCallIsOneWrite(t *testing.T) {
	var stdout, stderr writes
	apitest.New(t, webapi.Options{Stdout: &stdout, Stderr: &stderr}).Run(`
		console.log("a\nb", 1); console.debug(); console.warn("w"); console.error("e"); console.assert(1, "no"); console.assert(0, "yes")`)
	if !slices.Equal(stdout, writes{"a\nb 1\n", "\n"}) || !slices.Equal(stderr, writes{"w\n", "e\n", "Assertion failed: yes\n"}) {
		t.Errorf("stdout %q, stderr %q", stdout, stderr)
	}
}

// These differ from Node's on purpose; the differential tests cover the rest.
func TestPrinting(t *testing.T) {
	place := regexp.MustCompile(`test\.js:\d+:\d+`)
	for source, want := range map[string]string{
		`(function make() { try { new URL("") } catch (e) { return e } })()`: "TypeError: Invalid URL\n    at make (here)\n    at here\n    at here {\n  code: 'ERR_INVALID_URL',\n  input: ''\n}",
		`Object.assign(new Error("outer", { cause: 1 }), { stack: "" })`:     "[Error: outer] { [cause]: 1 }",
		`new Headers({ b: "2", a: "1" })`:                                    "Headers { 'a' => '1', 'b' => '2' }",
		`Blob.prototype`:                                                     "{}",
		`new Uint8Array(1 << 24).subarray(0, 3), new Array(1e9)`:             "Uint8Array(3) [ 0, 0, 0 ] [ <1000000000 empty items> ]",
	} {
		c := apitest.New(t, webapi.Options{})
		c.Run("console.log(" + source + ")")
		if got := place.ReplaceAllString(c.Output(), "here"); got != want+"\n" {
			t.Errorf("%s\n got: %q\nwant: %q", source, got, want)
		}
	}
}
