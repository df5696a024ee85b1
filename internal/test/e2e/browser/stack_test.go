package browser_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// serveWithPackages is serve for a project that needs the npm packages.
func serveWithPackages(t *testing.T, project files) *watchdtest.Server {
	t.Parallel()
	browser(t)
	outer := testenv.Project(t, nil)
	for name, content := range project {
		testenv.Write(t, outer, "app/"+name, content)
	}
	testenv.LinkPackages(t, outer)
	// Tailwind 3 is installed under another name, and has a program with the same one.
	testenv.Write(t, outer, "app/node_modules/.bin/.keep", "")
	if err := os.Symlink(filepath.Join(outer, "node_modules/@tailwindcss/cli/dist/index.mjs"), filepath.Join(outer, "app/node_modules/.bin/tailwindcss")); err != nil {
		t.Skipf("cannot make a link: %v", err)
	}
	s := watchdtest.Start(t, filepath.Join(outer, "app"))
	s.Await(web.EventReload, 1)
	return s
}

// countLoads is a script that counts how often the tab has loaded the page.
const countLoads = `<script>sessionStorage.loads = Number(sessionStorage.loads ?? 0) + 1</script>`

func TestNewTailwindClassReachesThePageWithOneReload(t *testing.T) {
	page := func(class string) string {
		return "package main\n\ntempl page() {\n<!DOCTYPE html><html><head><link rel=\"stylesheet\" href=\"/static/site.css\"/>" + countLoads +
			"</head><body><p class=\"" + class + "\">text</p></body></html>\n}\n"
	}
	s := serveWithPackages(t, files{
		"go.mod": testenv.TemplModule(t), "watchd.toml": "build_flag = ['-mod=mod']", "page.templ": page("underline"),
		"styles/in.css": `@import "tailwindcss";`, "static/robots.txt": "",
		"main.go": `package main
			import ("embed"; "net/http"; "os"; "github.com/a-h/templ")
			//go:embed static
			var static embed.FS
			func main() {
				http.Handle("/static/", http.FileServerFS(static))
				http.Handle("/", templ.Handler(page()))
				panic(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), nil))
			}`,
	})
	s.AwaitOutput("is kept running, as the pages load static/site.css")
	p := open(t, s.URL).connected()
	p.await(`style("p", "textDecorationLine")`, "underline")
	p.run(`sessionStorage.loads = 0`)
	s.Save("page.templ", page("tracking-[7px]"))
	p.await(`[style("p", "letterSpacing"), sessionStorage.loads]`, "7px,1")
	s.Save("styles/in.css", `@import "tailwindcss"; p { color: rgb(1, 2, 3) }`)
	p.await(`[style("p", "color"), sessionStorage.loads]`, "rgb(1, 2, 3),1")
}

func counter(label string) string {
	return `import { useState } from "react"
		export function App() { const [n, set] = useState(0); return <button onClick={() => set(n + 1)}>` + label + ` {n}</button> }`
}

// viteApp is a React app below a prefix. Its configuration has further settings for the server.
func viteApp(prefix, server string) files {
	return files{
		prefix + "package.json":   `{"type": "module", "scripts": {"dev": "vite"}, "devDependencies": {"vite": "*"}}`,
		prefix + "vite.config.js": `import react from "@vitejs/plugin-react"; export default { plugins: [react()], cacheDir: ".cache", server: { ` + server + ` } }`,
		prefix + "index.html":     `<!doctype html>` + countLoads + `<div id="root"></div><script type="module" src="/src/main.jsx"></script>`,
		prefix + "src/main.jsx":   `import { createRoot } from "react-dom/client"; import { App } from "./App"; createRoot(root).render(<App />)`,
		prefix + "src/App.jsx":    counter("one"),
	}
}

// checkHotUpdate edits the component, and expects the page to keep its state.
func checkHotUpdate(t *testing.T, s *watchdtest.Server, p *tab, prefix string) {
	p.await(`text("button")`, "one 0")
	p.click("button")
	p.await(`text("button")`, "one 1")
	s.Save(prefix+"src/unused.js", "export {}")
	s.Save(prefix+"src/App.jsx", counter("two"))
	p.await(`text("button")`, "two 1")
	if s.Get("/"); len(s.Events(web.EventReload)) != 1 {
		t.Errorf("watchd reloaded: %+v", s.Events(web.EventReload))
	}
}

func TestViteRunsBehindWatchd(t *testing.T) {
	port := testenv.FreePort(t)
	s := serveWithPackages(t, viteApp("", "port: "+port))
	checkHotUpdate(t, s, open(t, s.URL).connected(), "")
	s.AwaitOutput("Network") // it follows the address, which has colours in CI
	if plain := regexp.MustCompile(`\x1b\[\d+m`).ReplaceAllString(s.Output(), ""); !strings.Contains(plain, "http://localhost:"+port+"/") {
		t.Errorf("Vite names another address: %s", plain)
	}
	if page := s.GetFrom(port, "/"); page.Header.Get("X-Watchd-Generation") != "1" {
		t.Errorf("Vite's usual port does not lead through watchd: %+v", page)
	}
}

func TestGoAndViteRunAsBothAndLoseNoRequest(t *testing.T) {
	port := testenv.FreePort(t)
	backEnd := func(word string) string {
		return `package main
			import ("cmp"; "fmt"; "net/http"; "os")
			func main() {
				http.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
					fmt.Printf("ran %s;\n", r.FormValue("id"))
					fmt.Fprint(w, "` + word + ` ", r.URL.Path)
				})
				panic(http.ListenAndServe("127.0.0.1:"+cmp.Or(os.Getenv("PORT"), "` + port + `"), nil))
			}`
	}
	// The path /work has to go through Vite, which changes it in a way that watchd cannot know.
	project := viteApp("frontend/", strings.ReplaceAll(`port: `+testenv.FreePort(t)+`, proxy: {
		"/api": { target: "TARGET", rewrite: (path) => path.replace(/^\/api/, "") },
		"/work": { target: "TARGET", rewrite: (path) => "/v1" + path },
	}`, "TARGET", "http://127.0.0.1:"+port))
	project["go.mod"], project["main.go"] = "module example.com/app\n\ngo 1.26\n", backEnd("one")
	s := serveWithPackages(t, project)
	s.Expect("/api/a", "one /a")
	s.Expect("/work", "one /v1/work")
	p := open(t, s.URL).connected()
	checkHotUpdate(t, s, p, "frontend/")
	s.UnderLoad(func() {
		s.Save("main.go", backEnd("two"))
		s.Expect("/work?id=x", "two /v1/work")
		s.Await(web.EventCollected, 1)
	})
}

func TestPageAndDashboardShowAService(t *testing.T) {
	project := app(heading)
	project["watchd.toml"] = "drain = '5m'\n[[service]]\nname = 'jobs'\nentry = 'jobs.ts'\npath = '/jobs'"
	project["jobs.ts"] = `export default async (request) => { console.log("reading"); return new Response(await request.text()) }`
	s := serve(t, project)
	page, dashboard := open(t, s.URL).connected(), open(t, s.URL+"/_watchd/")
	dashboard.awaitText("#services tr", "jobs", "running", "script engine", "generation 1")

	s.Upload("/jobs")
	s.AwaitOutput("jobs | reading")
	s.Save("jobs.ts", `export default () => new Response()`)
	dashboard.awaitText(".context[data-state=unloading]", "jobs, generation 1", "PUT /jobs")
	dashboard.run(`$(".context .danger").click()`)
	if !s.Await("service.unloaded", 1).Forced {
		t.Error("the unload was not forced")
	}

	s.Save("jobs.ts", `import "./absent"`)
	page.awaitText("dialog", "The service jobs failed", "jobs.ts:1:")
	page.awaitText(".badge", "jobs failed")
	dashboard.awaitText("#errors:not([hidden])", "jobs: ", "absent")
	s.Save("jobs.ts", `export default () => new Response("mended")`)
	page.await(`$("dialog")?.open ?? false`, "false")
	dashboard.await(`text("#state-text")`, "up to date")
}

func TestBundlerFindsStylePackagesAndFilesBesideTheSource(t *testing.T) {
	s := serve(t, files{
		"index.html":  `<!doctype html><p>text</p><script type="module" src="/src/main.ts"></script>`,
		"src/main.ts": `import "./site.css"; import "./ui/parts"; import kind from "kit"; document.title = kind`, "src/site.css": `@import "kit";`,
		"src/ui/parts.ts": `document.body.appendChild(new Image()).src = new URL("./dot.svg", import.meta.url).href
			new Worker(new URL("./worker.ts", import.meta.url), { type: "module" }).onmessage = (e) => (document.body.id = e.data)`,
		"src/ui/worker.ts": `postMessage("worked" as string)`, "src/ui/dot.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>`,
		"node_modules/kit/package.json": `{"exports": {"style": "./kit.css", "default": "./kit.js"}}`,
		"node_modules/kit/kit.css":      "p { color: rgb(0, 128, 0) }", "node_modules/kit/kit.js": `export default "script"`,
	})
	open(t, s.URL).await(`[style("p", "color"), document.title, $("img").naturalWidth, document.body.id]`, "rgb(0, 128, 0),script,9,worked")
}
