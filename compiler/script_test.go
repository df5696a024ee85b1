package compiler_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/loadctx"
)

type project struct {
	*testing.T
	dir    string
	cache  compiler.Cache
	script *compiler.Script
	ahead  *compiler.Program // loaded first, if set
}

func open(t *testing.T, files map[string]string) *project {
	p := &project{T: t, dir: testenv.Project(t, files)}
	p.script = compiler.NewScript(compiler.ScriptOptions{Dir: p.dir, Entry: "main.ts", Cache: &p.cache})
	return p
}

func (p *project) save(name, content string) (matters bool) {
	testenv.Write(p, p.dir, name, content)
	return p.script.Changed(filepath.Join(p.dir, name))
}

// result is the entry's default export as text, or the error of compiling or running.
func (p *project) result() string {
	program, err := p.script.Compile(p.Context())
	if err != nil {
		return err.Error()
	}
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	c, _ := host.New("test", loadctx.Options{})
	if p.ahead != nil {
		if _, err := c.Load(p.Context(), loadctx.Compiled(p.ahead)); err != nil {
			return err.Error()
		}
	}
	m, err := c.Load(p.Context(), loadctx.Compiled(program))
	if err != nil {
		return err.Error()
	}
	text, err := loadctx.Get[string](p.Context(), m, "default")
	if err != nil {
		return err.Error()
	}
	return text
}

func (p *project) expect(want string) {
	p.Helper()
	if got := p.result(); got != want {
		p.Errorf("got:  %s\nwant: %s", got, want)
	}
}

type files = map[string]string

func TestPrograms(t *testing.T) {
	for name, test := range map[string]struct {
		files files
		want  string
	}{
		"TypeScript, JSON and text": {files{
			"main.ts": `import { E, type T } from "./e.js"; import data, { k } from "./d.json" with { type: "json" }
				import page from "./p.html"; import src from "./e.ts?raw"; import { idx } from "./dir"; import "./empty"
				export default [E.B, data.k, k, page, src.length, idx].join()`,
			"e.ts": "export enum E { A, B }; export type T = 1", "d.json": `{"k": 2}`, "p.html": "<p>", "dir/index.tsx": "export const idx = 3", "empty.ts": "",
		}, "1,2,2,<p>,41,3"},
		"JSX and paths from an extended tsconfig": {files{
			"tsconfig.json":  "\ufeff{ // comment\r\n\"extends\": \"./conf/base\", }",
			"conf/base.json": `{"compilerOptions": {"jsx": "react-jsx", "jsxImportSource": "@/h", "paths": {"@/*": ["../lib/*"]}}}`,
			"main.ts":        `export { default } from "@/view"`, "lib/view.tsx": "export default <b>hi</b>",
			"lib/h/jsx-runtime.ts": "export const jsx = (tag, props) => tag + props.children",
		}, "bhi"},
		"UTF-16 source": {files{"main.ts": "\xff\xfe" + strings.Join(strings.Split(`export default "a"`, ""), "\x00") + "\x00"}, "a"},
		"cycles, hoisting and live bindings": {files{
			"main.ts": `import { early, n, add } from "./b"; import * as b from "./b"; export function hoisted() { return "h" }
				add(); export default [early, n, b.n, Object.keys(b)].join()`,
			"b.ts": `import { hoisted } from "./main"; export const early = hoisted(); export let n = 0; export const add = () => n++`,
		}, "h,1,1,add,early,n"},
		"re-exports": {files{
			"main.ts": `import { x, ns, renamed, y } from "./a"; export default [x, ns.y, renamed, y].join()`,
			"a.ts":    `export * from "./b"; export * as ns from "./b"; export { default as renamed, OnlyAType } from "./b"; export const x = "own"`,
			"b.ts":    `export * from "./a"; export const { x, p: [y] } = { x: 0, p: [2] }; export default 3; export interface OnlyAType {}`,
		}, "own,2,3,2"},
		"top-level await holds back importers only": {files{
			"main.ts": `import { log } from "./log"; import "./a"; import "./b"; import "./c"; export default log.join()`,
			"log.ts":  "export const log = []", "slow.ts": `import { log } from "./log"; await new Promise((r) => setTimeout(r, 1)); log.push("slow")`,
			"a.ts": `import { log } from "./log"; import "./slow"; log.push("a")`, "b.ts": `import { log } from "./log"; import "./slow"; log.push("b")`,
			"c.ts": `import { log } from "./log"; log.push("c")`,
		}, "c,slow,a,b"},
		"dynamic import": {files{
			"main.ts": "const load = async (n) => (await import(`./pages/${n}.ts`)).default; const html = `import(\"./broken\")`\n" +
				`const failing = () => import("./throws").catch((e) => e.message)
				export default [(await import("./a")).a, await load("x"), await failing(), await failing(), await import("./no").catch((e) => e.name)].join()`,
			"a.ts": "export const a = await 1", "pages/x.ts": `export default "x"`, "throws.ts": `throw new Error("t")`, "broken.ts": "(",
		}, "1,x,t,t,TypeError"},
		"lowered syntax": {files{"main.ts": `async function* g() { yield 1; yield 2 }; let s = ""; for await (const n of g()) s += n
			{ using r = { [Symbol.dispose]() { s += "d" } } }; export default s`}, "12d"},
		"packages have one instance each": {files{
			"main.ts": `import { count } from "esm"; import sub from "esm/sub"; import cjs, { named } from "cjs"; import * as all from "cjs"; import babel from "babel"
				export default [count(), sub(), cjs.named, named, all.named, babel, (await import("lazy")).default].join()`,
			"node_modules/esm/package.json": `{"exports": {".": {"node": "./no.js", "default": "./i.js"}, "./sub": "./sub.js"}}`,
			"node_modules/esm/i.js":         "let n = 0; export const count = () => ++n", "node_modules/esm/sub.js": `export { count as default } from "./i.js"`,
			"node_modules/cjs/index.js":   `try { require("fs") } catch {}; module.exports = { named: require("esm").count() }`,
			"node_modules/babel/index.js": `exports.__esModule = true; exports.default = "b"`,
			"node_modules/lazy/index.js":  `export default (await import("./more.js")).z`, "node_modules/lazy/more.js": `export const z = "z"`,
		}, "2,3,1,1,1,b,z"},

		"syntax error":       {files{"main.ts": `import "./a/b"`, "a/b.ts": "\nconst é = ;"}, `a/b.ts:2:11: Unexpected ";"`},
		"missing file":       {files{"main.ts": "// ./no\nimport { a } from './no'; a"}, `main.ts:2:20: cannot find "./no"`},
		"missing package":    {files{"main.ts": `import "left-pad"`}, `main.ts:1:9: cannot find the package "left-pad"; is it installed?`},
		"missing export":     {files{"main.ts": "import {\n  typo,\n} from './a'; typo", "a.ts": "export {}"}, `main.ts:2:3: "./a" has no export named "typo"`},
		"missing entry":      {files{}, "main.ts: cannot read it: " + syscall.ENOENT.Error()},
		"broken tsconfig":    {files{"main.ts": "", "tsconfig.json": "{\n\"a\": secret}"}, "tsconfig.json:2:1: not valid JSON: invalid literal"},
		"throw at load":      {files{"main.ts": `import "./a"`, "a.ts": "type T = 1\nawait 0\nthrow new Error('no')"}, "Error: no (a.ts:3:7)"},
		"throw in a package": {files{"main.ts": `import "p"`, "node_modules/p/index.js": "\n\nthrow new Error('no')"}, "Error: no (node_modules/p/index.js:3:7)"},
	} {
		t.Run(name, func(t *testing.T) { open(t, test.files).expect(test.want) })
	}
}

func TestDiagnosticHasTheSourceLine(t *testing.T) {
	_, err := open(t, files{"main.ts": "let a\r\n\tlet b = ;\r\n"}).script.Compile(t.Context())
	got, _ := errors.AsType[compiler.Diagnostics](err)
	if want := (compiler.Diagnostic{File: "main.ts", Line: 2, Column: 10, Message: `Unexpected ";"`, Source: "\tlet b = ;"}); len(got) != 1 || got[0] != want {
		t.Errorf("diagnostics = %#v", got)
	}
}

func TestNodeBuiltinIsToldApart(t *testing.T) {
	for want, f := range map[string]files{
		"main.ts node:fs":             {"main.ts": `import "node:fs"`},
		"node_modules/p/index.js net": {"main.ts": `import "p"`, "node_modules/p/index.js": `require("net")`},
	} {
		_, err := open(t, f).script.Compile(t.Context())
		if e, ok := errors.AsType[*compiler.NeedsNodeError](err); !ok || e.Import.File+" "+e.Specifier != want {
			t.Errorf("error = %v, want %s", err, want)
		}
	}
}

func TestAnEditCompilesOneModuleAndOldOnesAreFreed(t *testing.T) {
	p := open(t, files{"main.ts": `import { a } from "./a"; import b from "p"; export default a + b`, "a.ts": `export const a = "1"`, "node_modules/p/index.js": `export default "p"`})
	first, _ := p.script.Compile(t.Context()) // the package makes two modules: its code, and an entry that runs it
	p.save("a.ts", `export const a = "2"`)
	second, _ := p.script.Compile(t.Context())
	if n := compile.CountModules(&p.cache); n != 5 || first.Equal(second) || !first.Packages().Equal(second.Packages()) {
		t.Errorf("%d modules after one edit, want 4 and 1", n)
	}
	runtime.KeepAlive(first)
	runtime.GC()
	if n := compile.CountModules(&p.cache); n != 4 {
		t.Errorf("%d modules are left, want 4", n)
	}
	p.expect("2p")
}

func TestPackagesStopAtTheAppsFirstModule(t *testing.T) {
	p := open(t, files{
		"main.ts": `import "first"; import "./setup"; import "second"; export default log.join()`, "setup.ts": `log.push("setup")`,
		"node_modules/first/index.js": `globalThis.log = ["first"]`, "node_modules/second/index.js": `log.push("second")`,
	})
	program, _ := p.script.Compile(t.Context())
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	c, _ := host.New("spare", loadctx.Options{})
	if _, err := c.Load(t.Context(), loadctx.Compiled(program.Packages())); err != nil {
		t.Fatal(err)
	}
	_, _ = c.Load(t.Context(), loadctx.Bytes("probe.js", []byte(`log.push("ahead")`)))
	m, _ := c.Load(t.Context(), loadctx.Compiled(program))
	if got, err := loadctx.Get[string](t.Context(), m, "default"); got != "first,ahead,setup,second" {
		t.Errorf("order = %q, %v", got, err)
	}
}

// Each program must give the same result in a context that was prepared with its earlier version.
func TestPreparedModulesCannotBeNoticed(t *testing.T) {
	const main = `import "./setup"; import { v } from "./lib"; export default String(v)`
	for name, test := range map[string]struct {
		lib   string
		saves files
		want  string
	}{
		"plain data":       {`class A { static s = [1, -2] }; function f() {}; const o = { f, a: A }; export const v = [A, o].length`, nil, "2"},
		"declarations":     {`const list = [1, -2, { a: /x/ }]; export const v = list`, nil, "1,-2,[object Object]"},
		"edited":           {`export const v = 1`, files{"lib.ts": `export const v = 2`}, "2"},
		"global":           {`export const v = late`, nil, "late"},
		"short property":   {`export const v = { late, toString() { return this.late } }`, nil, "late"},
		"import":           {`import { n } from "./setup"; export const v = [n]`, nil, "1"},
		"template":         {"export const v = `${late}`", nil, "late"},
		"spread":           {`export const v = [...["a"]]`, nil, "patched"},
		"pattern":          {`export const [v] = ["a"]`, nil, "patched"},
		"computed key":     {`export const v = { [late]: 1, toString() { return this.late } }`, nil, "1"},
		"static field":     {`export class v { static s = late; static toString() { return this.s } }`, nil, "late"},
		"static block":     {`export class v { static { this.s = late } static toString() { return this.s } }`, nil, "late"},
		"parent":           {`export class v extends Parent {}`, nil, "parent"},
		"cycle":            {`import "./other"; export var v = "set"`, files{"other.ts": `import { v } from "./lib"; globalThis.early = v`, "main.ts": main + `+ early`}, "setundefined"},
		"through a helper": {`export var v = "set"`, files{"setup.ts": `import { peek } from "./main"; globalThis.early = peek()`, "main.ts": main + `+ early; export function peek() { return v }`}, "setundefined"},
	} {
		t.Run(name, func(t *testing.T) {
			p := open(t, files{"main.ts": main, "lib.ts": test.lib, "other.ts": "", "setup.ts": `export const n = 1; globalThis.late = "late"
				globalThis.Parent = class { static toString() { return "parent" } }
				const values = Array.prototype.values
				Array.prototype[Symbol.iterator] = function () { return values.call(this[0] === "a" ? ["patched"] : this) }`})
			before, err := p.script.Compile(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			for name, content := range test.saves {
				p.save(name, content)
			}
			p.expect(test.want)
			p.ahead = before.Packages()
			p.expect(test.want)
		})
	}
}

func TestChangesThatMatter(t *testing.T) {
	p := open(t, files{"main.ts": `import a from "./a"; import b from "p"; export default a + b`})
	matters := func(name, content, want string) {
		t.Helper()
		in := p.script.Inputs()
		path := filepath.Join(p.dir, name)
		if strings.HasPrefix(name, "node_modules") && !slices.Contains(in.Files, path) && !slices.Contains(in.Trees, filepath.Dir(path)) {
			t.Errorf("%s is not among the inputs", name)
		}
		if !p.save(name, content) {
			t.Errorf("%s does not matter", name)
		}
		p.expect(want)
	}
	const noPackage = `main.ts:1:37: cannot find the package "p"; is it installed?`
	p.expect(`main.ts:1:16: cannot find "./a"` + "\n" + noPackage)
	matters("a.js", `export default "js"`, noPackage)
	matters("node_modules/p/index.js", `export default 1`, "js1")
	matters("node_modules/p/index.js", `export default 2`, "js2")
	matters("a.ts", `export default "ts"`, "ts2")
	testenv.Write(t, p.dir, "local.ts", "export default 3")
	matters("tsconfig.json", `{"compilerOptions": {"paths": {"p": ["./local.ts"]}}}`, "ts3")
	if p.save("README.md", "x") || p.save("unused.ts", "(") {
		t.Error("a file outside the program matters")
	}
	if err := os.Remove(filepath.Join(p.dir, "a.ts")); err != nil || !p.script.Changed(filepath.Join(p.dir, "a.ts")) {
		t.Errorf("the removal does not matter: %v", err)
	}
	p.expect("js3")
}
