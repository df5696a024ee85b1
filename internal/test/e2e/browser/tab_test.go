// Package browser_test runs watchd as a process, and looks at its pages in Chromium.
package browser_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

type files = map[string]string

// chromium is shared by the tests, and started by the first that needs it.
var chromium struct {
	once sync.Once
	ctx  context.Context
	stop context.CancelFunc
	err  error
}

func TestMain(m *testing.M) {
	watchdtest.Main(m)
	if chromium.stop != nil {
		_ = chromedp.Cancel(chromium.ctx)
		chromium.stop()
	}
}

func browser(t *testing.T) context.Context {
	t.Helper()
	path := testenv.Tool(t, "chromium", "chromium-browser", "google-chrome", "chrome")
	chromium.once.Do(func() {
		// It sees only the tests' own pages, and has no sandbox in a container.
		options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.IgnoreCertErrors)
		allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
		chromium.ctx, _ = chromedp.NewContext(allocator)
		chromium.stop, chromium.err = stop, chromedp.Do(chromium.ctx)
	})
	if chromium.err != nil {
		t.Fatal(chromium.err)
	}
	return chromium.ctx
}

// serve starts watchd on a project, unless there is no browser to look at it.
func serve(t *testing.T, project files, args ...string) *watchdtest.Server {
	t.Helper()
	t.Parallel()
	browser(t)
	return watchdtest.Serve(t, project, args...)
}

// A tab is closed when the test ends.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser(t))
	t.Cleanup(closeTab)
	if _, err := chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}); err != nil {
		t.Fatal(err)
	}
	p := &tab{t, ctx}
	p.do(chromedp.Navigate(url))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, watchdtest.Patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// script gives code these helpers: $ finds an element in the page or in the client's
// shadow root, text is its text, style one of its computed properties.
func script(code string) string {
	return `{
		const $ = (selector) => document.querySelector(selector) ?? document.querySelector("watchd-client")?.shadowRoot.querySelector(selector)
		const text = (selector) => $(selector)?.textContent
		const style = (selector, name) => getComputedStyle($(selector))[name];
		` + code + `
	}`
}

func (p *tab) run(code string) {
	p.t.Helper()
	p.do(chromedp.Evaluate[chromedp.Void](script(code)))
}

// await waits until an expression, as a string, has the wanted value, also across reloads.
func (p *tab) await(expression, want string) {
	p.t.Helper()
	quoted, _ := json.Marshal(want)
	// It comes back now and then, so that a failure can name the last value.
	watch := script(fmt.Sprintf(`new Promise((resolve) => {
		const until = Date.now() + 1000
		const look = () => {
			let value
			try { value = String(%s) } catch (error) { value = String(error) }
			value === %s || Date.now() > until ? resolve(value) : setTimeout(look, 10)
		}
		look()
	})`, expression, quoted))
	ctx, cancel := context.WithTimeout(p.ctx, watchdtest.Patience/3)
	defer cancel()
	for last := "no answer"; ; {
		got, err := chromedp.Run(ctx, chromedp.Evaluate[string](watch, chromedp.EvalAwaitPromise))
		switch {
		case err == nil && got == want:
			return
		case err == nil: // an error means that the page was replaced
			last = got
		case ctx.Err() != nil:
			p.t.Fatalf("%s is %q, want %q (%v)", expression, last, want, err)
		}
	}
}

// awaitText waits until an element has all the parts in its text.
func (p *tab) awaitText(selector string, parts ...string) {
	p.t.Helper()
	quoted, _ := json.Marshal(parts)
	p.await(fmt.Sprintf(`%[1]s.every((part) => text(%[2]q)?.includes(part)) || text(%[2]q)`, quoted, selector), "true")
}

// connected waits until the client has had its hello, which is when the badge appears.
func (p *tab) connected() *tab {
	p.t.Helper()
	p.await(`$(".badge").dataset.state !== "disconnected"`, "true")
	return p
}

// click uses the mouse, so it fails for an element that is covered.
func (p *tab) click(selector string) {
	p.t.Helper()
	p.await(fmt.Sprintf(`$(%q).checkVisibility()`, selector), "true")
	at, err := chromedp.Run(p.ctx, chromedp.Evaluate[[2]float64](script(fmt.Sprintf(
		`$(%[1]q).scrollIntoView({ block: "nearest" }); const box = $(%[1]q).getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2]`, selector))))
	if err != nil {
		p.t.Fatal(err)
	}
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// app is a script that answers with page, whose ${word} comes from word.ts. A PUT lasts until its body ends.
func app(page string, headers ...string) files {
	return files{"src/word.ts": word("one"), "src/index.ts": `import { word, act } from "./word"
export default { async fetch(request: Request) {
	if (request.method === "PUT") { console.log("uploading " + new URL(request.url).pathname); return new Response(await request.text()) }
	if (request.url.endsWith("/favicon.ico")) return new Response(null, { status: 204 })
	return act(request) ?? new Response(` + "`" + page + "`" + `, { headers: { "content-type": "text/html", ` + strings.Join(headers, ", ") + ` } })
} }`}
}

func word(w string) string { return acting(w, "") }

// acting is a word.ts whose code runs ahead of each page, and may answer in its place.
func acting(w, code string) string {
	return fmt.Sprintf("export const word: string = %q\nexport function act(request: Request) {\n  %s\n}\n", w, code)
}

// heading is a page that counts its loads in sessionStorage.loads.
const heading = `<!doctype html><title>test</title><script>sessionStorage.loads = +(sessionStorage.loads ?? 0) + 1</script><h1>${word}</h1>`
