package browser_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestOverlayComesAndGoes(t *testing.T) {
	s := serve(t, app(heading+`<style>* { display: none !important } html, body, h1 { display: block !important }</style>`))
	p := open(t, s.URL).connected()
	s.Save("src/word.ts", "// above\nexport const word = (1 +;\n")
	p.awaitText("dialog[open]", "The reload failed", `Unexpected ";"`, "src/word.ts:2:25", "// above", "Generation 1 is still serving")
	p.await(`[text(".frame mark"), $("dialog").checkVisibility(), text("h1")]`, ";,true,one")
	p.awaitText(".badge", "generation 1 is stale")

	p.press(kb.Escape)
	p.await(`$("dialog").open`, "false")
	p.click(".badge .summary")
	p.await(`$("dialog").open`, "true")

	s.Save("src/word.ts", word("two"))
	p.await(`text("h1")`, "two")
	p.connected().await(`$("dialog")`, "null")
}

func TestUncaughtServerErrorLeadsToTheEditor(t *testing.T) {
	t.Parallel()
	browser(t)
	testenv.Tool(t, "sh")
	project := app(heading)
	project["src/word.ts"] = acting("", `throw new RangeError("<img src=x onerror='window.ran = true'>")`)
	tools := testenv.Project(t, files{"editor.sh": `echo "export const word = '$*', act = () => {}" > "$2"`}) // an editor that mends the file
	cmd := watchdtest.Command(t, testenv.Project(t, project), "--json", "--port", "0")
	cmd.Env = append(cmd.Env, "WATCHD_EDITOR=sh "+filepath.Join(tools, "editor.sh"))
	s := watchdtest.StartCommand(t, cmd)

	p := open(t, s.URL)
	p.awaitText("dialog[open]", "Uncaught error on the server", "RangeError: <img src=x", "at act (src/word.ts:3:", "src/index.ts:5:")
	p.await(`[$("img"), window.ran]`, ",")
	p.click(".detail .place")
	p.await(`text("h1")`, "+3 "+filepath.Join(s.Dir, "src", "word.ts"))
}

func TestCrashIsShown(t *testing.T) {
	t.Parallel()
	browser(t)
	testenv.Tool(t, "sh")
	s := watchdtest.Start(t, testenv.Project(t, files{"app.sh": "echo 'no database at <db>' >&2; exit 3"}), "--run", "sh app.sh")
	open(t, s.URL).awaitText("dialog[open]", "The app is not running", "no database at <db>")
}

func TestErrorsOfThePageReachTheTerminal(t *testing.T) {
	s := serve(t, files{
		"index.html":  `<!doctype html><script type="module" src="/src/main.ts"></script>`,
		"src/main.ts": "import { fail } from './fail'\nPromise.reject('nobody listens')\nfail()\n",
		"src/fail.ts": "type Unused = string\n\nexport function fail(): never {\n  throw new TypeError('\\x1b[2Jboom')\n}\n",
	})
	open(t, s.URL)
	s.AwaitOutput("unhandled rejection: nobody listens")
	s.AwaitOutput("src/fail.ts:4:9")
	s.AwaitOutput("src/main.ts:3:1")
	if out := s.Output(); !strings.Contains(out, "boom") || strings.Contains(out, "\x1b[2J") {
		t.Errorf("output = %q", out)
	}
}

func TestBadgeFollowsAGenerationToItsEnd(t *testing.T) {
	s := serve(t, app(heading))
	p := open(t, s.URL).connected()
	first, second := s.Upload("/a"), s.Upload("/b")
	s.AwaitOutput("uploading /a")
	s.AwaitOutput("uploading /b")

	s.Save("src/word.ts", word("two"))
	p.awaitText(".badge", "generation 2 in ", "generation 1 unloading with 2 requests")
	first("")
	p.await(`text(".badge .old")`, "generation 1 unloading with 1 request")
	second("")
	p.await(`text(".badge .old")`, "generation 1 collected")

	p.run(`$(".badge .hide").click()`)
	s.Save("src/word.ts", word("three"))
	p.await(`text("h1")`, "three")
	s.Save("src/word.ts", "export const = 1")
	p.await(`[$("dialog").open, $(".badge")]`, "true,")
}

func TestBadgeCanBeSwitchedOff(t *testing.T) {
	project := app(heading)
	project["watchd.toml"] = "badge = false"
	s := serve(t, project)
	p := open(t, s.URL)
	if err := os.Remove(filepath.Join(s.Dir, "src", "word.ts")); err != nil {
		t.Fatal(err)
	}
	s.Await(web.EventError, 0)
	p.await(`[$("dialog").open, $(".badge")]`, "true,")
}
