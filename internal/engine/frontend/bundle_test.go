package frontend_test

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

func browserCode(word string) string {
	return `import "./app.css"
import logo from "./logo.svg"
function announce(theWord: string) { console.log(theWord, logo, import.meta.env.PUBLIC_NAME, import.meta.env) }
if (import.meta.env.DEV) announce("only in development")
announce("` + word + `")`
}

func bundled(server files) files {
	server["watchd.toml"] = "[[bundle]]\nentry = [\"web/app.ts\"]\noutdir = \"public/dist\"\n"
	server["web/app.ts"], server["web/app.css"], server["web/logo.svg"] = browserCode("one"), "body { width: 1px }", "<svg/>"
	server[".env"], server[".gitignore"] = "PUBLIC_NAME=for-all\nSECRET=for-none\n", "dist\n"
	return server
}

func scriptServer() files {
	return files{"src/index.ts": `export default () => new Response("server")`}
}

func goServer(declaration, files string) map[string]string {
	return map[string]string{"go.mod": "module app\n\ngo 1.22\n", "main.go": `package main

import (
	"embed"
	"net/http"
	"os"
)

` + declaration + `
var embedded embed.FS

func main() { http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), http.FileServerFS(` + files + `)) }
`}
}

func expectIn(t *testing.T, s *watchdtest.Server, path, part string, generation int) {
	t.Helper()
	s.ExpectSaved(path, http.StatusOK, part)
	if got := s.Status().Generation; got != generation {
		t.Fatalf("%s has %q in generation %d, want in %d", path, part, got, generation)
	}
}

func TestBundleChangesLeaveTheServerRunning(t *testing.T) {
	for name, c := range map[string]struct {
		server files
		dist   string
	}{"script": {scriptServer(), "/dist/"}, "go": {goServer("", `os.DirFS(".")`), "/public/dist/"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := watchdtest.Serve(t, bundled(c.server))
			expectIn(t, s, c.dist+"app.js.map", "theWord: string", 1)

			s.Save("web/app.css", "body { width: 2px }")
			expectIn(t, s, c.dist+"app.css", "2px", 1)
			if e := s.Await(report.EventCSS, 0); !slices.Contains(e.Files, "public/dist/app.css") || len(s.Events(report.EventReload)) != 1 {
				t.Errorf("event = %+v, reloads = %+v", e, s.Events(report.EventReload))
			}

			s.Save("web/app.ts", browserCode("two"))
			expectIn(t, s, c.dist+"app.js", `"two"`, 1)
			s.Await(report.EventReload, 1)

			s.Save("web/app.ts", "const = 1")
			if e := s.Await(report.EventError, 0).Errors[0]; e.Place() != "web/app.ts:1:7" {
				t.Errorf("error = %+v", e)
			}
			expectIn(t, s, c.dist+"app.js", `"two"`, 1)
			s.Save("web/app.ts", browserCode("three"))
			expectIn(t, s, c.dist+"app.js", `"three"`, 1)
			if status := s.Status(); status.Stale || len(status.Errors) > 0 {
				t.Errorf("status = %+v", status)
			}
		})
	}
}

func TestEmbeddedBundleRestartsTheServer(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, bundled(goServer("//go:embed public", "embedded")))
	expectIn(t, s, "/public/dist/app.js", `"one"`, 1)
	s.Save("web/app.ts", browserCode("two"))
	s.Await(report.EventReload, 2)
	expectIn(t, s, "/public/dist/app.js", `"two"`, 2)
}

func TestBuildWritesForProduction(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, bundled(scriptServer()))
	testenv.Write(t, dir, "public/dist/app.js.map", "from development")
	if out, err := watchdtest.Command(t, dir, "build").CombinedOutput(); err != nil || !strings.Contains(string(out), "wrote public/dist/app.js") {
		t.Fatalf("%v: %s", err, out)
	}
	if maps, _ := filepath.Glob(filepath.Join(dir, "public/dist/*.map")); maps != nil {
		t.Errorf("%q is left", maps)
	}
	script, _ := os.ReadFile(filepath.Join(dir, "public/dist/app.js"))
	for part, want := range map[string]bool{
		`"one"`: true, "for-all": true, "data:image/svg+xml": true,
		"for-none": false, "theWord": false, "only in development": false, "sourceMappingURL": false,
	} {
		if strings.Contains(string(script), part) != want {
			t.Errorf("has %s: %v in %s", part, !want, script)
		}
	}
	if sheet, _ := os.ReadFile(filepath.Join(dir, "public/dist/app.css")); string(sheet) != "body{width:1px}\n" {
		t.Errorf("sheet = %q", sheet)
	}
}

func TestBundleRemovesItsOldOutputsAndSparesItsSources(t *testing.T) {
	dir := testenv.Project(t, files{"app.css": "a { background: url(a.png) }", "a.png": "one", "out/own.txt": ""})
	b := frontend.NewBundle(dir, []string{"app.css"}, filepath.Join(dir, "out"))
	defer b.Close()
	for _, image := range []string{"two", "three"} {
		testenv.Write(t, dir, "a.png", image)
		if _, err := b.Build(t.Context(), frontend.Production, nil); err != nil {
			t.Fatal(err)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "out", "*")); len(left) != 3 {
		t.Errorf("outputs = %q", left)
	}

	inPlace := frontend.NewBundle(dir, []string{"app.css"}, dir)
	defer inPlace.Close()
	if _, err := inPlace.Build(t.Context(), frontend.Production, nil); err == nil || !strings.Contains(err.Error(), "overwrite") {
		t.Errorf("error = %v", err)
	}
}
