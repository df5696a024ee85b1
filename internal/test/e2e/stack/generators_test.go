//go:build linux

package stack_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func page(body string) string {
	return "package main\n\ntempl page(name string) {\n\t" + body + "\n}\n"
}

func templProject(t *testing.T) files {
	return files{
		"go.mod": testenv.TemplModule(t), ".gitignore": "*_templ.go", "watchd.toml": "build_flag = ['-mod=mod']",
		"page.templ": page(`<p>one { name }</p>`), "other.templ": "package main\n\ntempl other() {\n\t<i>other</i>\n}\n",
		"main.go": goServer("", `func() any {
			self, _ := os.Executable()
			info, _ := os.Stat(self)
			w.Header().Set("Built", info.ModTime().String())
			_ = page("you").Render(r.Context(), w)
			_ = other().Render(r.Context(), w)
			return ""
		}()`),
	}
}

func TestTemplNeedsNoConfiguration(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, templProject(t)))
	s.AwaitOutput("templ: `templ generate` runs when a .templ file changes")
	s.Await(web.EventReload, 1)
	s.Expect("/", "<p>one you</p><i>other</i>")

	// The comment would be gone if this file were generated again.
	s.Save("other_templ.go", testenv.Read(t, s.Dir, "other_templ.go")+"// kept\n")
	built := s.Get("/").Header.Get("Built")
	s.Save("page.templ", page("<p class=\"é\\\">\n\ttwo { name }</p>"))
	if now := s.Expect("/", `<p class="é\">two you</p><i>other</i>`).Header.Get("Built"); now != built {
		t.Error("an edit to text alone was built")
	}
	s.Save("page.templ", page(`<p>three { name + "!" }</p>`))
	s.Expect("/", "<p>three you!</p><i>other</i>")
	s.Save("page.templ", page(`<p>three { name }</p>`))
	s.Expect("/", "<p>three you</p><i>other</i>")
	if !strings.HasSuffix(testenv.Read(t, s.Dir, "other_templ.go"), "// kept\n") {
		t.Error("a template that did not change was generated")
	}

	for body, want := range map[string]string{
		"<p>missing\n{ name }{ missing }</p>":           "page.templ:5:11: undefined: missing",
		"if name == \"\" {\n}\nif title == \"\" {\n}":   "page.templ:6:4: undefined: title",
		"<p>absent</p>\n\n@other()\n@absent(name, 1)\n": "page.templ:7:2: undefined: absent",
		"<p>\n<b></p>": "page.templ:5:",
	} {
		s.Save("page.templ", page(body))
		if e := s.Await(web.EventError, 0).Errors[0]; !strings.HasPrefix(e.String(), want) || e.Frame == nil {
			t.Errorf("error = %+v, want %s", e, want)
		}
	}
}

func TestMissingGeneratorIsAnErrorWithItsCommand(t *testing.T) {
	t.Parallel()
	s := startWithout(t, testenv.Project(t, templProject(t)))
	if e := s.Await(web.EventError, 0).Errors[0]; !strings.Contains(e.Message, "Run `go get -tool github.com/a-h/templ/cmd/templ@v0.3.") {
		t.Errorf("error = %+v", e)
	}
}

func TestAutoCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, templProject(t)), "--auto=false")
	if s.Await(web.EventError, 0); exists(s.Dir, "page_templ.go") {
		t.Error("templ has run")
	}
}

func TestSqlcRunsWhenItsInputsChange(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "sqlc")
	s := watchdtest.Serve(t, files{
		"go.mod": goMod, "main.go": goServer(`"example.com/app/db"`, `fmt.Sprintf("%+v", db.Note{})`),
		"sqlc.yaml":      "version: '2'\nsql:\n- engine: sqlite\n  queries: db/queries.sql\n  schema: schema\n  gen: {go: {package: db, out: db}}",
		"schema/1.sql":   "CREATE TABLE notes (id INTEGER NOT NULL);",
		"db/queries.sql": "-- name: All :many\nSELECT * FROM notes;\n",
	})
	s.Expect("/", "{ID:0}")
	s.Save("schema/2.sql", "ALTER TABLE notes ADD COLUMN stars INTEGER NOT NULL;")
	s.Await(web.EventReload, 2)
	s.Expect("/", "{ID:0 Stars:0}")
	s.Save("db/queries.sql", "-- name: All :many\nSELECT nothing_there FROM notes;\n")
	if e := s.Await(web.EventError, 0).Errors[0]; e.File != "db/queries.sql" {
		t.Errorf("error = %+v", e)
	}
}

func TestTailwind3IsFoundInAMakefile(t *testing.T) {
	t.Parallel()
	outer := testenv.Project(t, files{
		"app/Makefile":           "OUT := public/out.css\ncss:\n\t@npx tailwindcss -i in.css \\\n\t  -o $(OUT) --minify\n",
		"app/tailwind.config.js": `module.exports = { content: ["*.html"] }`, "app/in.css": "@tailwind utilities;", "app/.gitignore": "out.css",
		"app/index.html": `<link rel="stylesheet" href="/out.css"><p class="underline">`, "app/node_modules/.bin/.keep": "",
	})
	testenv.LinkPackages(t, outer)
	if err := os.Symlink(filepath.Join(outer, "node_modules/tailwind3/lib/cli.js"), filepath.Join(outer, "app/node_modules/.bin/tailwindcss")); err != nil {
		t.Fatal(err)
	}
	s := watchdtest.Start(t, filepath.Join(outer, "app"))
	s.AwaitOutput("tailwind: `tailwindcss -i in.css -o public/out.css --watch` is kept running, as Makefile has it")
	awaitService(s, "tailwind", web.EventReload)
	s.Await(web.EventReload, 1)
	if css := s.Get("/out.css").Body; !strings.Contains(css, ".underline") {
		t.Errorf("css = %q", css)
	}
	s.Save("index.html", `<link rel="stylesheet" href="/out.css"><p class="italic">`)
	for !strings.Contains(s.Get("/out.css").Body, ".italic") {
		s.AwaitWhere("", func(e web.Event) bool { return e.Type == web.EventCSS || e.Type == web.EventReload })
	}
}
