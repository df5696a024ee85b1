package node_test

import (
	"maps"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestOwnCodeThatNeedsNodeStartsThere(t *testing.T) {
	t.Parallel()
	for feature, c := range map[string]struct{ expression, want string }{
		"Intl":           {`new Intl.NumberFormat("de").format(1.5)`, "1,5"},
		"toLocaleString": {`(48210.5).toLocaleString("en-US")`, "48,210.5"},
		"Buffer":         {`Buffer.from("a").toString("hex")`, "61"},
		"WebAssembly":    {`String(globalThis.WebAssembly.validate(new Uint8Array()))`, "false"},
		"the flag d or v of a regular expression": {`String(/b+/d.exec("abbc")!.indices)`, "1,3"},
		"AsyncLocalStorage":                       {`process.getBuiltinModule?.("node:async_hooks").AsyncLocalStorage.name`, "AsyncLocalStorage"},
	} {
		t.Run(feature, func(t *testing.T) {
			s := serve(t, files{"index.ts": "export default () => new Response(" + c.expression + ")"})
			s.Expect("/", c.want)
			s.AwaitOutput("index.ts uses " + feature + ", so the app now runs on the node engine")
			if status := s.Status(); status.Engine != "node" || status.Generation != 1 {
				t.Errorf("status = %+v", status)
			}
		})
	}
}

// withPackage is an app that answers with what a package's function returns, and catches its errors in silence.
func withPackage(source string) files {
	return files{
		"node_modules/lib/package.json": `{"type": "module", "main": "index.js"}`, "node_modules/lib/index.js": source, "package.json": `{"type": "module"}`,
		"index.ts": `import { run } from "lib"
			export default (request: Request) => {
				if (!request.url.endsWith("/use")) return new Response("fine")
				console.log("has run")
				try { return new Response(run()) } catch { return new Response("failed", { status: 400 }) }
			}`,
	}
}

func TestFirstUseInAPackageMovesTheApp(t *testing.T) {
	t.Parallel()
	for feature, c := range map[string]struct{ expression, want string }{
		"Buffer":         {`Buffer.from("a").toString("hex")`, "61"},
		"Intl":           {`new globalThis.Intl.NumberFormat("de").format(1.5)`, "1,5"},
		"toLocaleString": {`(1234.5).toLocaleString("en-US")`, "1,234.5"},
		"the flag d or v of a regular expression": {`String(new RegExp("b" + "+".repeat(1), "d").exec("abbc").indices)`, "1,3"},
	} {
		t.Run(feature, func(t *testing.T) {
			s := serve(t, withPackage("export const run = () => "+c.expression))
			if s.Expect("/", "fine"); s.Status().Engine != "script" {
				t.Error("it has moved before the first use")
			}
			if first := s.Do(http.MethodPost, "/use", ""); first.Body != "failed" {
				t.Errorf("the first use: %+v", first)
			}
			s.Expect("/use", c.want)
			s.AwaitOutput("the package lib uses " + feature + ", so the app now runs on the node engine")
			s.Await(web.EventReload, 2)
			if s.Stop(os.Interrupt); strings.Count(s.Output(), "has run") != 2 {
				t.Error("a request was repeated")
			}
		})
	}
}

func TestPackageThatNeedsNodeToLoadStartsThere(t *testing.T) {
	s := serve(t, withPackage(`const hex = Buffer.from("a").toString("hex"); export const run = () => hex`))
	if s.Expect("/use", "61"); s.Status().Generation != 1 || len(s.Events(web.EventError)) > 0 {
		t.Errorf("errors: %v", s.Events(web.EventError))
	}
}

func TestUseOfAGapIsToldFromATest(t *testing.T) {
	project := withPackage(`
		const works = (f) => { try { f(); return true } catch { return false } }
		const atLoad = works(() => Intl.Collator)
		function caught() { try { return Buffer.from("a") } catch { return "caught" } }
		function flags() { try { return new RegExp("a", "v") } catch { return "no flag" } }
		export const run = () => [atLoad, typeof Intl, globalThis.WebAssembly?.Module, "Buffer" in globalThis, caught(), flags(), 'new RegExp("a", "d")'].join()`)
	maps.Copy(project, files{"word.ts": `// Buffer.from(), x.toLocaleString()
		const Intl = { text: "new Intl.Collator(), /a/d," }
		export const word: Buffer | string = Intl.text + typeof WebAssembly`})
	project["index.ts"] = `import "./word"; ` + project["index.ts"]
	s := serve(t, project)
	s.Expect("/use", `false,undefined,,false,caught,no flag,new RegExp("a", "d")`)
	if s.Expect("/", "fine"); s.Status().Engine != "script" {
		t.Error("the app has moved")
	}
}

func TestPackagesGetAsyncLocalStorage(t *testing.T) {
	project := withPackage(`
		const storage = new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)()
		const later = (name) => storage.run(name, async () => {
			await null
			const inTimer = await new Promise((done) => setTimeout(() => done(storage.getStore()), 1))
			return [inTimer, storage.getStore(), storage.exit(() => storage.getStore())].join("")
		})
		export const run = async () => [await Promise.all([later("a"), later("b")]), storage.getStore()].join()`)
	project["index.ts"] = `import { run } from "lib"; export default async () => new Response(await run())`
	s := serve(t, project)
	if s.Expect("/", "aa,bb,"); s.Status().Engine != "script" {
		t.Error("the app has moved")
	}
}

func TestWithoutNodeTheAppStaysAndTheUserIsTold(t *testing.T) {
	t.Parallel()
	cmd := watchdtest.Command(t, testenv.Project(t, files{"index.ts": `export default () => new Response((1234.5).toLocaleString("en-US"))`}), "--json", "--port", "0")
	cmd.Env = append(cmd.Env, "PATH="+t.TempDir())
	s := watchdtest.StartCommand(t, cmd)
	s.Expect("/", "1,234.5")
	s.AwaitOutput("index.ts uses toLocaleString, which the script engine lacks, and there is no node on PATH")
}

func TestLongComputationGetsTheHint(t *testing.T) {
	s := serve(t, files{"index.ts": `export default () => { for (;;); }`}, "--stuck", "100ms")
	if got := s.Get("/").Body; !strings.Contains(got, "run with --engine node") {
		t.Errorf("answer = %s", got)
	}
}

func TestWorkersModuleAndSinglePage(t *testing.T) {
	t.Parallel()
	for _, engine := range []string{"script", "node"} {
		t.Run(engine, func(t *testing.T) {
			const settings = `{"main": "worker.ts", "vars": {"A": "var"}, "compatibility_date": "DATE",
				"assets": {"directory": "site", "not_found_handling": "single-page-application"MORE}}`
			s := serve(t, files{
				"wrangler.json": strings.NewReplacer("DATE", "2025-10-01", "MORE", "").Replace(settings), ".dev.vars": "B=secret", "site/index.html": "the page",
				"worker.ts": `import { env, waitUntil } from "cloudflare:workers"
					const atLoad = env.A + " " + env.B
					export default { fetch(_: Request, given: object) { waitUntil(Promise.resolve().then(() => console.log("waited"))); return new Response(atLoad + " " + (given === env)) } }`,
			}, "--engine", engine)
			s.Expect("/deep/link", "var secret true")
			s.AwaitOutput("waited")
			s.Save(".dev.vars", "B=other")
			s.Expect("/deep/link", "var other true")

			isPage := func(path string) bool {
				return strings.Contains(s.Get(path, "Sec-Fetch-Mode", "navigate").Body, "the page")
			}
			if !isPage("/deep/link") {
				t.Error("a navigation has reached the Worker")
			}
			s.Save("wrangler.json", strings.NewReplacer("DATE", "2025-03-31", "MORE", "").Replace(settings))
			if isPage("/deep/link") {
				t.Error("an old compatibility date has no effect")
			}
			s.Save("wrangler.json", strings.NewReplacer("DATE", "2025-10-01", "MORE", `, "run_worker_first": ["/api/*", "!/api/docs/*"]`).Replace(settings))
			if isPage("/api/a/b") || !isPage("/api/docs/a") || !isPage("/deep") {
				t.Error("run_worker_first is not followed")
			}
		})
	}
}
