package node_test

import (
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/web"
)

func TestScriptInANewFolderOfAListedDirectoryReloads(t *testing.T) {
	s := serve(t, files{"package.json": "{}", "routes/one/index.js": `module.exports = "one"`, "plugins/.keep": "", "server.js": `const fs = require("node:fs")
		const routes = fs.readdirSync(__dirname + "/routes").map((name) => require(__dirname + "/routes/" + name))
		fs.promises.readdir("plugins", { recursive: true }).then((names) => {
			const plugins = names.filter((name) => name.endsWith(".ts")).map((name) => require(__dirname + "/plugins/" + name).word)
			require("node:http").createServer((req, res) => res.end(req.url === "/" ? [...routes, ...plugins].join() : process.env.FASTIFY_AUTOLOAD_TYPESCRIPT)).listen(process.env.PORT)
		})`})
	s.Expect("/", "one")
	s.Save("routes/two/index.js", `module.exports = "two"`)
	s.Expect("/", "one,two")
	s.Save("plugins/a/b/c.ts", word("three"))
	s.Expect("/", "one,two,three")
	s.Save("routes/two/index.js", `module.exports = "2"`)
	s.Expect("/", "one,2,three")
	s.Expect("/typescript", "1")
}

func TestCommonJSImportsItsOwnModules(t *testing.T) {
	s := serve(t, files{
		"package.json": "{}", "state.js": "const count = { n: 0 }\nmodule.exports = { count }",
		"plain.mjs":  `import { count } from "./state.js"; import seven from "./seven.mjs"; export const v = "plain" + ++count.n; export default seven`,
		"seven.mjs":  "export default 7",
		"awaits.mjs": `import { count } from "./state.js"; import { word } from "./word.ts"; export const v = await word + ++count.n; export default 8`,
		"index.js": `require("./state.js")
			require("http").createServer(async (req, res) => {
				const m = await import(require("url").pathToFileURL(__dirname).href + req.url)
				res.end(m.v + " " + m.default)
			}).listen(process.env.PORT)`,
	})
	s.Expect("/plain.mjs", "plain1 7")
	s.Expect("/plain.mjs?t=1", "plain2 7")
	s.Expect("/plain.mjs?t=1", "plain2 7")
	s.Expect("/plain.mjs", "plain1 7")
	s.Expect("/awaits.mjs", "one3 8")
	s.Save("word.ts", word("two"))
	s.Expect("/awaits.mjs", "two1 8")
}

func TestAppRegistersItsOwnHooks(t *testing.T) {
	for _, kind := range []string{"module", "commonjs"} {
		t.Run(kind, func(t *testing.T) {
			s := serve(t, files{
				"package.json": `{"type": "` + kind + `"}`, "note.upper": "note", "legacy.cjs": `exports.v = "legacy"`,
				"hooks.mjs": `import { word } from "./word.ts"
					export async function load(url, context, next) {
						if (!url.endsWith(".upper")) return next(url, context)
						const { source } = await next(url, { ...context, format: "module" })
						const text = [String(source).toUpperCase(), word, import.meta.url.split("/").pop()].join()
						return { format: "module", source: "export default " + JSON.stringify(text), shortCircuit: true }
					}`,
				"index.ts": `import { register } from "node:module"
					register("./hooks.mjs", import.meta.url)
					require("node:module").registerHooks?.({ resolve: (s, c, next) => next(s, c), load: (u, c, next) => next(u, c) })
					export default async (r: Request) => {
						const m = await import(new URL(import.meta.url + "/.." + new URL(r.url).pathname).href)
						return new Response(m.v ?? m.default)
					}`,
			})
			s.Expect("/note.upper", "NOTE,one,hooks.mjs")
			s.Expect("/legacy.cjs", "legacy")
			s.Save("word.ts", word("two"))
			s.Expect("/note.upper", "NOTE,two,hooks.mjs")
		})
	}
}

func TestSpareCompilesModulesAheadAndRunsNone(t *testing.T) {
	for _, kind := range []string{"module", "commonjs"} {
		t.Run(kind, func(t *testing.T) {
			const fails = "export function fail() { throw new Error('here') }"
			s := serve(t, files{
				"package.json": `{"type": "` + kind + `"}`, "node_modules/loud/index.js": loud, "fails.ts": "type T = 1\n" + fails,
				"a.ts":      `import { b } from "./b"; export { word } from "./word"; export const a = () => b, state = {}, url = import.meta.url`,
				"b.ts":      `import { a } from "./a"; export const b = typeof (() => a)`,
				"steady.ts": `console.log("steady runs in " + process.env.WATCHD_GENERATION + ";"); export const main = require.main !== undefined`,
				"index.ts": `import "loud"; import "./steady"; import { word, state, url } from "./a"; import { fail } from "./fails"
					export default async (r: Request) => {
						if (r.url.endsWith("/fail")) fail()
						return new Response([word, (await import(url)).state === state, url.split("/").pop()].join())
					}`,
			}, "--engine", "node")
			s.Expect("/", "one,true,a.ts")
			s.AwaitOutput("loaded for 2")
			if strings.Contains(s.Output(), "steady runs in 2;") {
				t.Error("the spare has run a module")
			}
			s.Save("word.ts", word("two"))
			s.Expect("/", "two,true,a.ts")
			s.Get("/fail")
			expectError(t, s, web.EventUncaught, "fails.ts:2", "here")

			s.Save("fails.ts", "\n\n\n\n"+fails)
			s.Get("/fail")
			expectError(t, s, web.EventUncaught, "fails.ts:5", "here")
			s.Save("word.ts", `export { word } from "./next"`)
			s.Save("next.ts", word("three"))
			s.Expect("/", "three,true,a.ts")
			if out := s.Output(); strings.Count(out, "loaded for 2") != 1 || strings.Count(out, "steady runs in 2;") != 1 {
				t.Errorf("the spare was not used, or a module ran twice:\n%s", out)
			}
		})
	}
}
