package node_test

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestModulesAreTheRealFiles(t *testing.T) {
	for name, kind := range map[string]string{"module": `"type": "module", `, "commonjs": ""} {
		t.Run(name, func(t *testing.T) {
			const odd = "a é $x #1"
			dir := project(t, nil)
			dir = filepath.Join(dir, odd)
			for name, content := range (files{
				"package.json":   `{` + kind + `"imports": {"#legacy": "./lib/legacy.cjs"}}`,
				"lib/where.ts":   `export const where = [__dirname, __filename, import.meta.url].join("\n")`,
				"lib/own.ts":     "import { fileURLToPath } from 'url'\nconst __filename = fileURLToPath(import.meta.url)\nexport const state = { own: __filename }",
				"lib/legacy.cjs": `exports.legacy = "legacy"`,
				"pages/a.ts":     "import { state } from '../lib/own'\nexport const text: string = 'a', shared = state",
				"note.txt":       "note",
				"data.json":      `{"n": 1}`,
				"empty.wasm":     "\x00asm\x01\x00\x00\x00",
				"index.ts": `import { where } from "./lib/where"
					import { state } from "./lib/own.js"
					import { legacy } from "#legacy"
					import note from "./note.txt"
					import raw from "./data.json?raw"
					import data from "./data.json"
					import wasm from "./empty.wasm"
					export default async (r: Request) => {
						const name = new URL(r.url).pathname.slice(1)
						if (name === "throw") throw new Error("here")
						if (name === "") return new Response([where, state.own, legacy, note, raw, data.n, wasm instanceof WebAssembly.Module, ...process.argv.slice(1)].join("\n"))
						const page = await import("./pages/" + name + ".js")
						return new Response(page.text + " " + (page.shared === state))
					}`,
			}) {
				testenv.Write(t, dir, name, content)
			}
			s := watchdtest.Start(t, dir, "--", "--flag")
			where := filepath.Join(dir, "lib", "where.ts")
			got := strings.Split(s.Get("/").Body, "\n")
			if len(got) > 2 {
				got[2], _ = url.PathUnescape(got[2])
			}
			want := []string{
				filepath.Dir(where), where, "file:///" + strings.TrimPrefix(filepath.ToSlash(where), "/"), filepath.Join(dir, "lib", "own.ts"),
				"legacy", "note", `{"n": 1}`, "1", "true", filepath.Join(dir, "index.ts"), "--flag",
			}
			if strings.Join(got, "\n") != strings.Join(want, "\n") {
				t.Errorf("got  %q\nwant %q", got, want)
			}
			s.Get("/throw")
			expectError(t, s, web.EventUncaught, "index.ts:10", "here")

			s.Expect("/a", "a true")
			s.Save("pages/a.ts", "export const text: string = 'b'")
			s.Expect("/a", "b false")
			s.Save("pages/a.ts", "\nexport const = 1")
			s.Get("/a")
			expectError(t, s, web.EventUncaught, "pages/a.ts:2", "Expected identifier")
		})
	}
}

func TestLinkedPackageOutsideTheProjectIsCompiledAndWatched(t *testing.T) {
	root := project(t, files{
		"shared/package.json": `{"name": "shared", "exports": "./index.ts"}`, "shared/index.ts": word("one"),
		"app/node_modules/.keep": "", "app/index.ts": "import { word } from 'shared'\nexport default () => new Response(word)",
	})
	if err := os.Symlink(filepath.Join(root, "shared"), filepath.Join(root, "app", "node_modules", "shared")); err != nil {
		t.Skip("cannot make a link: ", err)
	}
	s := watchdtest.Start(t, filepath.Join(root, "app"), "--engine", "node")
	s.Expect("/", "one")
	s.Save("../shared/index.ts", word("two"))
	s.Expect("/", "two")
}

const listener = `import { createServer } from "node:http"
import { text } from "node:stream/consumers"
import { word } from "./word"
createServer(async (req, res) => {
	if (req.url === "/crash") throw new Error("fatal")
	if (req.url === "/upload") console.log("uploading")
	res.end(req.url === "/env" ? String(process.env.KEY) : word + await text(req))
}).listen(process.env.PORT)
`

func TestBrokenSavesLeaveTheLastGoodGeneration(t *testing.T) {
	s := serve(t, files{"index.ts": listener})
	s.Expect("/", "one")
	for _, test := range []struct{ content, place, want string }{
		{"\nexport const word: = 1", "word.ts:2", "Unexpected"},
		{"\n\nexport { word } from './later'", "word.ts:3", `cannot find "./later"`},
		{"type T = 1\nexport const word = ''\nthrow new Error('at load')", "word.ts:3", "Error: at load"},
		{"export const other = 1", "index.ts:3", "does not provide an export named 'word'"},
		{"export const word = await new Promise(() => {})", ":0", "a top-level await never settles"},
	} {
		s.Save("word.ts", test.content)
		expectError(t, s, web.EventError, test.place, test.want)
		if reply := s.Expect("/", "one"); reply.Header.Get("X-Watchd-Stale") != "1" {
			t.Errorf("%q: not marked stale", test.content)
		}
	}
	s.Save("word.ts", "export { word } from './later'")
	s.Await(web.EventError, 0)
	s.Save("later.ts", word("two"))
	s.Expect("/", "two")

	s.Get("/crash")
	expectError(t, s, web.EventError, "index.ts:5", "Error: fatal")
	say(t, s, "three")
}

func TestEnvironmentTemplatesAndData(t *testing.T) {
	s := serve(t, files{"index.ts": listener, ".env": "KEY=1\nPORT=3000"})
	s.Expect("/env", "1")
	s.Save(".env", "OTHER=1")
	s.Expect("/env", "undefined")
	for _, step := range []struct{ name, generation string }{{"app.log", "2"}, {"data/db.json", "2"}, {"unused.ts", "2"}, {"views/a.ejs", "3"}} {
		s.Save(step.name, "1")
		if got := s.Expect("/", "one").Header.Get("X-Watchd-Generation"); got != step.generation {
			t.Errorf("after %s, generation %s serves", step.name, got)
		}
	}
}
