package browser_test

import (
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"golang.org/x/text/encoding/unicode"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestReactAppInTSX(t *testing.T) {
	t.Parallel()
	browser(t)
	const component = `import { lazy, Suspense, useState } from "react"
import styles from "./App.module.css"
import logo from "./logo.svg"

const Footer = lazy(() => import("./Footer"))

export function App() {
	const [count, setCount] = useState<number>(0)
	const [name, setName] = useState("")
	return <>
		<h1 className={styles.title}>Hello {name} from {import.meta.env.VITE_PLACE}</h1>
		<img src={logo} />
		<button onClick={() => setCount(count + 1)}>{count}</button>
		<input value={name} onChange={(event) => setName(event.target.value)} />
		<Suspense><Footer /></Suspense>
	</>
}`
	dir := testenv.Project(t, files{
		"index.html": `<!doctype html><html><head></head><body><div id="root"></div><script type="module" src="/src/main.tsx"></script></body></html>`,
		".env":       "VITE_PLACE=here",
		"src/main.tsx": `import { createRoot } from "react-dom/client"
			import "./index.css"
			import { App } from "./App"
			createRoot(document.getElementById("root")!).render(<App />)`,
		"src/App.tsx":        component,
		"src/Footer.tsx":     `export default () => <footer>{location.pathname}</footer>`,
		"src/index.css":      "button { width: 50px }",
		"src/App.module.css": ".title { width: 300px }",
		"src/logo.svg":       `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>`,
	})
	testenv.LinkPackages(t, dir)
	s := watchdtest.Start(t, dir)
	p := open(t, s.URL+"/users/7").connected()
	const look = `[text("h1"), style("h1", "width"), style("button", "width"), text("button")]`
	p.await(`[text("footer"), $("img").naturalWidth]`, "/users/7,7")
	p.click("button")
	p.click("input")
	p.press("Ada")
	p.await(look, "Hello Ada from here,300px,50px,1")

	s.Save("src/index.css", "button { width: 60px }")
	s.Save("src/App.module.css", ".title { width: 400px }")
	p.await(look, "Hello Ada from here,400px,60px,1")

	s.Save("src/App.tsx", strings.Replace(component, "Hello", "Goodbye", 1))
	p.await(look, "Goodbye Ada from here,400px,60px,0")
}

func TestModuleRunsWithItsStylesAndBeforeThePageIsReady(t *testing.T) {
	s := serve(t, files{
		"index.html": `<!doctype html><h1></h1><p></p><script type="module" src="main.js"></script><script>import("/late.ts")</script>`,
		"main.js": `import "./main.css"
			const h1 = document.querySelector("h1"), { width } = getComputedStyle(h1)
			document.addEventListener("DOMContentLoaded", () => h1.append(width))`,
		"main.css": "h1 { width: 10px }",
		"late.ts":  `import "./late.css"`,
		"late.css": "p { width: 20px }",
	})
	p := open(t, s.URL).connected()
	p.await(`[text("h1"), style("p", "width"), document.querySelectorAll("link").length]`, "10px,20px,2")

	s.Save("main.css", `@import "./missing.css";`)
	p.awaitText("dialog[open]", "missing.css", "main.css:1:9")
	p.await(`style("h1", "width")`, "10px")
	s.Save("main.css", "h1 { width: 30px }")
	p.await(`[style("h1", "width"), $("dialog")]`, "30px,")
}

func TestPagesAsWindowsSavesThem(t *testing.T) {
	page := func(head, text string) string {
		return "<!doctype html>\r\n<html>\r\n<head>" + head + "</head>\r\n<h1>" + text + "</h1>\r\n"
	}
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
		encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
		return encoded
	}
	const module = `<script type="module" src="/main.ts"></script>`
	project := files{
		"index.html":    "\ufeff" + page("", "café"),
		"little.html":   wide(unicode.LittleEndian, unicode.UseBOM, page("", "café")),
		"big.html":      wide(unicode.BigEndian, unicode.IgnoreBOM, page("", "café")),
		"legacy.html":   page(`<meta charset="windows-1252">`, "caf\xe9"),
		"scripted.html": wide(unicode.LittleEndian, unicode.UseBOM, page(module, "ca")),
		"main.ts":       wide(unicode.LittleEndian, unicode.UseBOM, "import './ending.css'\r\ndocument.querySelector('h1')!.append('fé')"),
		"ending.css":    "\ufeffh1 { color: red }\r\n",
	}
	s := serve(t, project)
	p := open(t, "about:blank")
	for name := range project {
		if strings.HasSuffix(name, ".html") {
			p.do(chromedp.Navigate(s.URL + "/" + name))
			p.connected().await(`[location.pathname, text("h1"), document.compatMode]`, "/"+name+",café,CSS1Compat")
		}
	}
}

func startExample(t *testing.T) *watchdtest.Server {
	t.Helper()
	dir := testenv.Project(t, nil)
	if err := os.CopyFS(dir, os.DirFS("../../../../examples/site")); err != nil {
		t.Fatal(err)
	}
	s := watchdtest.Start(t, dir)
	s.Await(web.EventReload, 1)
	return s
}

func TestExampleSite(t *testing.T) {
	t.Parallel()
	browser(t)
	s := startExample(t)
	p := open(t, s.URL).connected()
	p.await(`text("#source")`, "from generation 1")

	s.Save("src/greeting.ts", `export const headline = "Changed <b>"`)
	p.await(`[text("h1"), text("#source"), text("section:last-child .figure")]`, "Changed <b>,from generation 2,2 visits, over all generations")
	p.await(`text(".badge .old")`, "generation 1 collected")
	if s.Await(web.EventUnloaded, 1).Forced {
		t.Error("the event stream held its generation")
	}
	s.Expect("/slow?seconds=0", "Generation 2 answered after 0 s. Its headline is: Changed <b>\n")

	p.click("a[href='/guestbook']")
	p.click("input")
	p.press("<i>hello\r")
	p.await(`text(".notes li")`, "<i>hello generation 2")
}
