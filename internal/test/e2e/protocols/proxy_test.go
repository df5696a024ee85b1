package protocols_test

import (
	"bufio"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestProxyTable(t *testing.T) {
	t.Parallel()
	backend := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, strings.Split(r.Host, ":")[0], " ", r.RequestURI)
	}))
	backend.Config.ErrorLog = log.New(io.Discard, "", 0)
	backend.StartTLS()
	defer backend.Close()
	s := watchdtest.Serve(t, map[string]string{"index.html": "", "watchd.toml": strings.ReplaceAll(`[proxy]
"/strict" = "URL"
"/whole" = { target = "URL", insecure = true }
"/api/v1/" = { target = "URL", strip = true, host = "api.test", insecure = true }
"/below" = { target = "URL/base/", strip = true, insecure = true }
`, "URL", backend.URL)})
	for target, want := range map[string]string{
		"/whole/a|b%7e{}?x=;%zz": "127.0.0.1 /whole/a|b%7e{}?x=;%zz",
		"/whole//a/../b?":        "127.0.0.1 /whole//a/../b?",
		"/api/v1":                "api.test /",
		"/api/v1/":               "api.test /",
		"/api/v1//a%2Fb":         "api.test //a%2Fb",
		"/%61pi/v1/a%2Fb|?q":     "api.test /a%2Fb|?q",
		"/below/a":               "127.0.0.1 /base/a",
		"/strict":                `write "/strict" = { target = "` + backend.URL + `", insecure = true }`,
	} {
		conn, err := net.Dial("tcp", address(s))
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: %s\r\n\r\n", target, address(s))
		res, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(res.Body)
		_, _ = res.Body.Close(), conn.Close()
		if !strings.HasSuffix(strings.TrimSpace(string(got)), want) {
			t.Errorf("%s: %s", target, got)
		}
	}

	for entry, want := range map[string]string{
		`{ target = "http://a", stirp = true }`:  `proxy entry "/a" has the unknown key "stirp"; the nearest is "strip"`,
		`{ target = "http://a", strip = "yes" }`: `proxy entry "/a" has a strip that must be true or false`,
		`{ strip = true }`:                       `proxy entry "/a" needs a target, such as "http://127.0.0.1:9000"`,
		`{ target = "http://a", host = "a/b" }`:  `proxy entry "/a" has the host "a/b", which must be a name such as "api.test"`,
		`9000`:                                   `proxy entry "/a" must have the form "/api" = "http://127.0.0.1:9000"`,
	} {
		s.Save("watchd.toml", "[proxy]\n'/a' = "+entry)
		if e := s.Await(web.EventError, 0).Errors[0]; e.Message != want || e.Line == 0 {
			t.Errorf("%s: %+v", entry, e)
		}
	}
}
