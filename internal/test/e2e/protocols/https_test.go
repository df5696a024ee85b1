package protocols_test

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/certificate"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func trusting(t *testing.T, file, name string) *tls.Config {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(read(t, file)))
	return &tls.Config{RootCAs: roots, ServerName: name}
}

func TestEachClientReachesEachApp(t *testing.T) {
	t.Parallel()
	// What the app gets from a client of plain HTTP/2, and from one of HTTP/2 over TLS.
	for mode, want := range map[string]string{"": "HTTP/2.0 tls=false", "only1": "HTTP/1.1 tls=false", "tls": "HTTP/2.0 tls=true", "tls only1": "HTTP/1.1 tls=true"} {
		t.Run("mode "+mode, func(t *testing.T) {
			s := serve(t, mode, "--https", "--health", "/")
			for generation, says := range []string{"one", "two"} {
				_, isTLS, _ := strings.Cut(want, " ")
				expect(t, newClient(t, 2, nil), "http://"+address(s), says+" "+want+" proto= body=data")
				expect(t, newClient(t, 2, nil), "https://"+address(s), says+" "+want+" proto=https body=data")
				expect(t, newClient(t, 1, nil), "http://"+address(s), says+" HTTP/1.1 "+isTLS+" proto= body=data")
				expect(t, newClient(t, 1, nil), "https://"+address(s), says+" HTTP/1.1 "+isTLS+" proto=https body=data")
				if generation == 0 {
					s.Save("word.go", word("two"))
					s.Await(web.EventReload, 2)
				}
			}
		})
	}
}

func TestAppThatServesTLSIsNoticed(t *testing.T) {
	s := serve(t, "tls")
	awaitNotice(s, "the app serves TLS, and watchd speaks TLS to it. Open http://localhost:")
	expect(t, s.Client, s.URL, "one HTTP/1.1 tls=true proto= body=data")
	expect(t, newClient(t, 2, nil), "https://"+address(s), "one HTTP/2.0 tls=true proto=https body=data")
	s.Save("word.go", word("two"))
	s.Await(web.EventReload, 2)
	expect(t, s.Client, s.URL, "two HTTP/1.1 tls=true proto= body=data")
	if strings.Contains(s.Output(), "handshake error") {
		t.Errorf("the app has complained: %s", s.Output())
	}

	for generation, mode := range []string{"plain", "tls"} {
		s.Save(".env", "MODE="+mode)
		s.Await(web.EventReload, 3+generation)
		expect(t, s.Client, s.URL, "two HTTP/1.1 tls="+map[string]string{"plain": "false", "tls": "true"}[mode]+" proto= body=data")
	}
}

func TestOwnCertificateIsKeptAndCanBeTrusted(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, map[string]string{"index.ts": `export default { fetch: (r: Request) => new Response(new URL(r.url).protocol) }`})
	cmd := watchdtest.Command(t, dir, "--json", "--port", "0", "--https", "--allow-host", ".shop.test")
	s := start(t, cmd)
	notice := awaitNotice(s, "browsers warn of watchd's certificate until you trust it, with: ")
	file := notice[strings.LastIndexAny(notice[:len(notice)-1], `'"`)+1 : len(notice)-1]
	for _, name := range []string{"localhost", "127.0.0.1", "::1", "shop.test", "api.shop.test"} {
		expect(t, newClient(t, 2, trusting(t, file, name)), s.URL, "https:")
	}
	expect(t, newClient(t, 1, nil), "http://"+address(s), "http:")
	if info, err := os.Stat(filepath.Join(filepath.Dir(file), "key.pem")); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the key: %v, %v", info, err)
	}

	before := trusting(t, file, "shop.test")
	again := watchdtest.Command(t, dir, "--json", "--port", "0", "--https", "--engine", "node")
	again.Env = cmd.Env
	testenv.Tool(t, "node")
	expect(t, newClient(t, 2, before), start(t, again).URL, "https:")
}

func TestUsersCertificate(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, map[string]string{"index.ts": `export default { fetch: () => new Response("hello") }`})
	kept, err := certificate.Keep(filepath.Join(dir, "certs"), []string{"mine.test"}, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	s := watchdtest.Start(t, dir, "--cert", "certs/cert.pem", "--key", "certs/key.pem")
	expect(t, newClient(t, 2, trusting(t, kept.File, "mine.test")), s.URL, "hello")

	for args, want := range map[string]string{
		"--cert certs/cert.pem":                      "--cert needs its private key too, in --key",
		"--cert certs/cert.pem --key certs/gone.pem": "gone.pem",
		"--cert certs/key.pem --key certs/cert.pem":  "PEM inputs may have been switched",
	} {
		cmd := watchdtest.Command(t, dir, strings.Fields(args)...)
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), want) {
			t.Errorf("%s: %s", args, out)
		}
	}
}

func TestSmokeWorksOnEachProtocol(t *testing.T) {
	t.Parallel()
	for mode, flag := range map[string]string{"grpc": "--https=false", "grpc tls": "--https", "only2": "--https=false", "tls": "--https=false", "only1": "--https"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			if out, err := watchdtest.Command(t, project(t, mode), "smoke", "--cycles", "2", flag).CombinedOutput(); err != nil || !strings.Contains(string(out), "PASS") {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
}
