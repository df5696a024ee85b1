//go:build linux

package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"
	"time"
)

// placeholder is in each file that is edited, and so in the app's first answer.
const placeholder = "WORD"

// An app is a project that is written to a new directory for each tool.
type app struct {
	base   string // its directory in testdata
	edited string
	more   func(dir string)
	// pause is the time between reloads, which stands for a person making the next edit.
	pause time.Duration
	// poll is the time between the requests that wait for a reload, if it differs from retry. A tool that serves
	// the old code during a build has to answer them all, which slows its build down.
	poll time.Duration
	// addsLines makes each save add a copy of the line that has the placeholder, and keep the earlier copies.
	// Otherwise a save only replaces the placeholder.
	addsLines bool
}

func (a app) isGo() bool { return a.base == "chi" || a.base == "shop" || a.base == "templ" }

func (b *bench) layOut(a app) (dir string) {
	dir = must(os.MkdirTemp(b.work, a.base))
	root := filepath.Dir(output("", nil, "go", "env", "GOMOD"))
	files := must(fs.Sub(testdata, "testdata/"+a.base))
	if a.base == "shop" { // A directory with its own go.mod cannot be embedded.
		files = os.DirFS(filepath.Join(root, "bench", "testdata", a.base))
	}
	check(os.CopyFS(dir, files))
	if a.base == "chi" { // with the versions that this module has, so nothing is downloaded
		_, requirements, _ := strings.Cut(string(must(os.ReadFile(filepath.Join(root, "go.mod")))), "\n")
		write(dir, "go.mod", "module app\n"+requirements)
		write(dir, "go.sum", string(must(os.ReadFile(filepath.Join(root, "go.sum")))))
	} else if !a.isGo() { // hard links, since tools treat packages behind a symbolic link as the project's own
		output(dir, nil, "sh", "-c", `cp -al "$0" . || cp -an "$0" .`, filepath.Join(b.peers, "node_modules"))
	}
	if a.more != nil {
		a.more(dir)
	}
	return dir
}

func write(dir, name, content string) {
	path := filepath.Join(dir, name)
	check(os.MkdirAll(filepath.Dir(path), 0o755))
	check(os.WriteFile(path, []byte(content), 0o644))
}

func render(t *template.Template, data any) string {
	var text strings.Builder
	check(t.Execute(&text, data))
	return text.String()
}

// hono returns an app that uses Hono and zod, with that many further modules of 49 lines, each with a route.
func hono(modules int) app {
	return app{base: "hono", edited: "src/word.ts", pause: 300*time.Millisecond + time.Duration(modules)*100*time.Microsecond, more: func(dir string) {
		route := template.Must(template.ParseFS(testdata, "testdata/route.ts.tmpl"))
		var imports, mounts strings.Builder
		for i := range modules {
			write(dir, fmt.Sprintf("src/routes/%d/%d.ts", i/100, i), render(route, i))
			fmt.Fprintf(&imports, "import { handle as h%d } from \"./routes/%d/%d\"\n", i, i/100, i)
			fmt.Fprintf(&mounts, "  app.get(\"/r%d\", h%d)\n", i, i)
		}
		write(dir, "src/routes.ts", fmt.Sprintf("%s\nexport function mount(app) {\n%s}\n", &imports, &mounts))
	}}
}

// chi returns an app that uses chi and html/template, with that many further packages. They import each other
// in chains of ten, so that every one of them depends on the package that is edited. Each save adds a line.
func chi(packages int, edited string) app {
	return app{base: "chi", edited: edited, addsLines: true, pause: 1500 * time.Millisecond, more: func(dir string) {
		source := template.Must(template.ParseFS(testdata, "testdata/package.go.tmpl"))
		var imports, mounts strings.Builder
		for i := range packages {
			below := fmt.Sprint("p", i-1)
			if i%10 == 0 {
				below = "word"
			}
			write(dir, fmt.Sprintf("p%d/p.go", i), render(source, map[string]any{"N": i, "Below": below}))
			if i%10 == 9 {
				fmt.Fprintf(&imports, "import \"app/p%d\"\n", i)
				fmt.Fprintf(&mounts, "\tr.Get(\"/p%d\", func(w http.ResponseWriter, _ *http.Request) { p%[1]d.Write(w) })\n", i)
			}
		}
		if packages > 0 {
			write(dir, "routes.go", fmt.Sprintf("package main\n\nimport \"net/http\"\nimport \"github.com/go-chi/chi/v5\"\n%s\nfunc mount(r chi.Router) {\n%s}\n", &imports, &mounts))
		}
	}}
}

// withFiles adds files that are watched and not imported, 50 to a directory.
func withFiles(a app, n int) app {
	a.more = func(dir string) {
		for i := range n {
			write(dir, fmt.Sprintf("content/%d/%d/%d.md", i/2500, i/50, i), strings.Repeat(fmt.Sprintln("line of page", i), 50))
		}
	}
	return a
}
