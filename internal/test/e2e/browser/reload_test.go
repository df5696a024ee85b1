package browser_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestReloadKeepsScrollFocusAndWhatWasTyped(t *testing.T) {
	s := serve(t, app(heading+`<input name="note"><input name="untouched" value="${word}"><input type="password"><input type="checkbox">
		<div id="list" style="height: 50px; overflow: auto"><p style="height: 900px"></div><p style="height: 5000px">`))
	p := open(t, s.URL).connected()
	p.click("[type=checkbox]")
	p.click("[type=password]")
	p.press("secret")
	p.click("[name=note]")
	p.press("half a note" + kb.ArrowLeft + kb.ArrowLeft)
	p.run(`$("#list").onscroll = () => window.scrolled = true; $("#list").scrollTop = 300; scrollTo(0, 1200)`)
	p.await(`window.scrolled`, "true")

	s.Save("src/word.ts", word("two"))
	p.await(`text("h1")`, "two")
	p.await(`[scrollY, $("#list").scrollTop, document.activeElement.name, document.activeElement.selectionStart]`, "1200,300,note,9")
	p.await(`[$("[name=note]").value, $("[name=untouched]").value, $("[type=password]").value, $("[type=checkbox]").checked]`, "half a note,two,,true")
	p.connected().await(`sessionStorage.loads`, "2")
}

func TestPageReloadsOverHTTPS(t *testing.T) {
	s := serve(t, app(heading), "--https")
	p := open(t, s.URL).connected()
	p.run(`document.cookie = "__Host-kept=1; Secure; Path=/"`)
	s.Save("src/word.ts", word("two"))
	p.await(`text("h1")`, "two")
	p.await(`[location.protocol, performance.getEntriesByType("navigation")[0].nextHopProtocol, document.cookie]`, "https:,h2,__Host-kept=1")
}

func TestReloadDoesNotSendAFormAgain(t *testing.T) {
	s := serve(t, app(`<h1>${word} ${request.method}</h1><form method="post"><button>send</button></form>`))
	p := open(t, s.URL)
	p.click("button")
	p.await(`text("h1")`, "one POST")
	s.Save("src/word.ts", word("two"))
	p.await(`text("h1")`, "two GET")
}

func TestStylesAndImagesSwapInPlace(t *testing.T) {
	image := func(width string) string {
		return `<svg xmlns="http://www.w3.org/2000/svg" height="5" width="` + width + `"/>`
	}
	project := app(heading + `<link rel="stylesheet" href="/main.css?v=1"><img src="/logo.svg">`)
	project["public/main.css"] = `@import "parts/a.css"; h1 { width: 100px }`
	project["public/parts/a.css"] = `@import "b.css"; @import "missing.css"; @import "b.css" supports(no: such); body { background-image: url(../logo.svg) }`
	project["public/parts/b.css"] = `h1 { height: 10px }`
	project["public/logo.svg"] = image("7")
	s := serve(t, project)
	p := open(t, s.URL).connected()
	const size = `style("h1", "width") + " " + style("h1", "height")`
	p.run(`window.seen = new Set(); const look = () => seen.add(` + size + `); look(); setInterval(look)
		new MutationObserver(look).observe(document, { childList: true, subtree: true })`)

	s.Save("public/main.css", `@import "parts/a.css"; h1 { width: 200px }`)
	p.await(size, "200px 10px")
	s.Save("public/parts/b.css", `h1 { height: 20px }`)
	p.await(`[...seen]`, "100px 10px,200px 10px,200px 20px") // never unstyled in between
	s.Save("public/logo.svg", image("9"))
	p.await(`[$("img").naturalWidth, style("body", "backgroundImage").includes("logo.svg?watchd=")]`, "9,true")
	p.await(`[document.querySelectorAll("link").length, $("link").href.includes("?v=1&"), sessionStorage.loads]`, "1,true,1")
	if g := s.Status().Generation; g != 1 {
		t.Errorf("the server was restarted: generation %d", g)
	}
}

func TestStrictPolicyLetsInTheClientAndNothingElse(t *testing.T) {
	const policy = "default-src 'none'; script-src 'nonce-own' 'strict-dynamic'; require-trusted-types-for 'script'"
	const page = `<script nonce="own">
			window.refused = []
			addEventListener("securitypolicyviolation", (event) => refused.push(event.effectiveDirective + " " + event.blockedURI))
		</script><script>window.ran = true</script><h1>${word}</h1>`
	for name, project := range map[string]files{
		"header": app(page, `"content-security-policy": "`+policy+`"`),
		"meta":   app(`<!doctype html><meta http-equiv="Content-Security-Policy" content="` + policy + `">` + page),
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, project)
			p := open(t, s.URL).connected()
			s.Save("src/word.ts", "export const = 1")
			p.await(`style("dialog[open]", "borderRadius")`, "14px")
			p.await(`[window.ran, ...refused]`, ",script-src-elem inline")
			s.Save("src/word.ts", word("two"))
			p.await(`text("h1")`, "two")
		})
	}
}

func TestFailedPagesRecoverByThemselves(t *testing.T) {
	t.Parallel()
	browser(t)
	project := app(heading)
	project["src/word.ts"] = "export const = 1"
	s := watchdtest.Start(t, testenv.Project(t, project))
	p := open(t, s.URL)
	p.awaitText("dialog[open]", "The app is not running", "src/word.ts:1:14")

	s.Save("src/word.ts", acting("", `return new Response("no <b>such</b> page", { status: 404 })`))
	p.await(`document.body.textContent`, "no <b>such</b> page")
	s.Save("src/word.ts", acting("", `return new Response(null, { status: 500 })`))
	p.await(`[document.body.textContent, location.protocol]`, ",http:")
	s.Save("src/word.ts", word("mended"))
	p.await(`text("h1")`, "mended")
}

func TestEveryTabCatchesUpOnceAfterARestart(t *testing.T) {
	s := serve(t, app(heading))
	// The proxy holds the address while watchd is away, and shows that the socket uses the page's origin.
	targets := make(chan *url.URL, 1)
	aim := func(s *watchdtest.Server) {
		target, _ := url.Parse(s.URL)
		targets <- target
	}
	aim(s)
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			select {
			case target := <-targets:
				targets <- target
				r.SetURL(target)
				r.SetXForwarded()
			case <-r.In.Context().Done():
			}
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
	t.Cleanup(proxy.Close)
	tabs := []*tab{open(t, proxy.URL).connected(), open(t, proxy.URL+"/other").connected()}

	<-targets
	s.Stop(os.Interrupt)
	for _, p := range tabs {
		p.awaitText(".badge", "disconnected")
	}
	s.Save("src/word.ts", word("two"))
	s = watchdtest.Start(t, s.Dir)
	s.Await(web.EventReload, 1)
	aim(s)
	for _, p := range tabs {
		p.await(`text("h1")`, "two")
	}
	s.Save("src/word.ts", word("three"))
	for _, p := range tabs {
		p.await(`text("h1")`, "three")
		p.connected().await(`sessionStorage.loads`, "3")
	}
}

func TestPageFromTheBackButtonCatchesUp(t *testing.T) {
	s := serve(t, app(heading))
	p := open(t, s.URL).connected()
	p.do(chromedp.Navigate(s.URL + "/_watchd/status"))
	s.Save("src/word.ts", word("two"))
	s.Await(web.EventReload, 2)
	p.run(`history.back()`)
	p.await(`text("h1")`, "two")
}

func TestCacheThatKeepsAnOldPageCausesNoLoop(t *testing.T) {
	s := serve(t, app(heading))
	old := s.Get("/", "Accept", "text/html").Body
	s.Save("src/word.ts", word("two"))
	s.Await(web.EventReload, 2)
	target, _ := url.Parse(s.URL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	cache := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/_watchd/") {
			proxy.ServeHTTP(w, r)
		} else {
			_, _ = w.Write([]byte(old))
		}
	}))
	t.Cleanup(cache.Close)
	p := open(t, "about:blank")
	p.run(`location.href = "` + cache.URL + `"`)
	p.await(`sessionStorage.loads`, "2")
	s.Save("src/word.ts", "export const = 1") // only a page that stays can show it
	p.awaitText("dialog[open]", "The reload failed")
	p.await(`sessionStorage.loads`, "2")
}
