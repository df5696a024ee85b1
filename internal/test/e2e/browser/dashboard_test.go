package browser_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/watchd-dev/watchd/web"
)

func TestDashboardShowsReloadsAndForcesAnUnload(t *testing.T) {
	s := serve(t, app(heading), "--drain", "5m")
	p := open(t, s.URL+"/_watchd")
	p.await(`[text("#state-text"), text("#engine")]`, "up to date,script engine")
	s.Upload("/report")
	s.AwaitOutput("uploading /report")

	s.Save("src/word.ts", word("two"))
	p.awaitText(".context[data-state=unloading]", "Generation 1", "request", "PUT /report")
	p.awaitText("#reloads tr", "src/word.ts")
	p.await(`[...$("#reloads .parts").children].map((part) => part.title.split(" ")[0])`, "notice,compile,load,switch")

	p.run(`$(".context .danger").focus()`)
	p.press(kb.Enter)
	if !s.Await(web.EventUnloaded, 1).Forced {
		t.Error("the unload was not forced")
	}
	p.awaitText("#timeline li:last-child", "collected", "forced after")
	p.await(`$("#memory-line").getTotalLength() > 0`, "true")

	p.press("r")
	s.Await(web.EventReload, 3)
	p.click("#reload")
	p.await(`text("#figures dd")`, "4")

	s.Save("src/word.ts", `import "./<img src=x>"`)
	p.awaitText("#errors:not([hidden])", "<img src=x>", "src/word.ts:1:")
	p.await(`[text("#state-text"), $("img")]`, "generation 4 is stale,")
	p.await(`performance.getEntriesByType("resource").filter(({ name }) => !name.startsWith(location.origin))`, "")
}
