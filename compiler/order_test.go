package compiler_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

var (
	graphCount = flag.Int("graphs", 24, "how many random import graphs to compare with Node.js")
	graphSeed  = flag.Uint64("seed", 1, "the seed of the first random import graph")
)

func TestPackagesRunAfterWhatTheyImport(t *testing.T) {
	for _, manifest := range []string{`{"type": "module"}`, `{"type": "module", "sideEffects": false}`} {
		open(t, files{
			"main.ts":                          `import { greeting } from "presets/greeting.js"; import "presets"; import "addon"; import "core"; export default greeting`,
			"node_modules/core/index.js":       `export const kit = {}`,
			"node_modules/addon/package.json":  manifest,
			"node_modules/addon/index.js":      `import { kit } from "core"; kit.shout = (s) => s.toUpperCase(); export { kit }`,
			"node_modules/presets/index.js":    `export { greeting } from "./greeting.js"`,
			"node_modules/presets/greeting.js": `import { kit } from "addon"; export const greeting = kit.shout("hello")`,
		}).expect("HELLO")
	}
}

func TestAPackageFileThatThrewFailsEachImporter(t *testing.T) {
	open(t, files{
		"main.ts":                 `const why = (e) => e.message; export default [await import("a").catch(why), await import("b").catch(why)].join()`,
		"node_modules/a/index.js": `import "c"`, "node_modules/b/index.js": `import "c"`,
		"node_modules/c/index.js": `export {}; throw new Error("no")`,
	}).expect("no,no")
}

func TestAPackageWithATopLevelAwaitKeepsItsImports(t *testing.T) {
	open(t, files{
		"main.ts": `import { all } from "slow"; import c from "cjs"; export default [...all, c.n].join()`,
		"node_modules/slow/index.js": `import data from "./d.json"; import c from "cjs"; import * as é from "./é.js"; import "./off.js"
			await 0; export const all = [data.k, ++c.n, é.v, await import("node:fs").catch(() => "no fs")]`,
		"node_modules/slow/package.json": `{"browser": {"./off.js": false}}`, "node_modules/slow/off.js": `throw 1`,
		"node_modules/slow/d.json": `{"k": "json"}`, "node_modules/slow/é.js": `export const v = await "é"`,
		"node_modules/cjs/index.js": `exports.n = 0`,
	}).expect("json,1,é,no fs,1")
}

func TestFramesOfTheBundlersOwnCodeCountAsAPackages(t *testing.T) {
	got := open(t, files{
		"main.ts":                 `export { default } from "p"`,
		"node_modules/p/index.js": `export { default } from "./b.js"`, "node_modules/p/b.js": `export default new Error().stack`,
	}).result()
	for line := range strings.Lines(got) {
		if strings.Contains(line, ".js:") && !strings.Contains(line, "node_modules/") {
			t.Errorf("this frame looks like the project's: %s", line)
		}
	}
	if !strings.Contains(got, "node_modules/p/b.js:1:") {
		t.Errorf("the stack lacks the file: %s", got)
	}
}

func TestModulesRunInTheOrderOfNode(t *testing.T) {
	node := testenv.Tool(t, "node")
	for i := range uint64(*graphCount) {
		seed := *graphSeed + i
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			sources := randomGraph(seed)
			p := open(t, sources)
			cmd := exec.CommandContext(t.Context(), node, "--input-type=module", "-e", `process.stdout.write((await import("./start.js")).default)`)
			cmd.Dir = p.dir
			want, err := cmd.Output()
			if err != nil {
				t.Fatalf("running Node.js: %v", err)
			}
			p.expect(string(want))
			if program, err := p.script.Compile(t.Context()); err == nil {
				p.ahead = program.Packages()
				p.expect(string(want))
			}
			if t.Failed() {
				for _, name := range slices.Sorted(maps.Keys(sources)) {
					t.Logf("%s: %s", name, sources[name])
				}
			}
		})
	}
}

// A graphFile is a file of a random program.
type graphFile struct {
	name, path, specifier string
	own, commonJS         bool
}

// mayImport leaves out what Node.js refuses, and imports of the project's files by packages.
func (f graphFile) mayImport(other graphFile) bool {
	return (f.own || !other.own) && (!f.commonJS || other.commonJS)
}

// randomGraph makes a program whose default export lists its files in the order in which they ran.
// The seed also decides whether it has cycles, and whether it has top-level awaits.
func randomGraph(seed uint64) files {
	r := rand.New(rand.NewPCG(seed, 0))
	cycles, awaits := seed%2 == 0, seed%3 == 0
	sources := files{"package.json": `{"type": "module"}`, "main.ts": `export { default } from "./start.js"`}
	all := make([]graphFile, 8+r.IntN(16))
	for i := range all {
		f := graphFile{name: fmt.Sprint("m", i), own: i < len(all)/4}
		f.path, f.specifier = f.name+".js", "./"+f.name+".js"
		if !f.own {
			pkg, ext := fmt.Sprint("p", r.IntN(4)), ".js"
			if f.commonJS = r.IntN(4) == 0; f.commonJS {
				ext = ".cjs"
			}
			f.specifier = pkg + "/" + f.name + ext
			f.path = "node_modules/" + f.specifier
			sources["node_modules/"+pkg+"/package.json"] = fmt.Sprintf(`{"type": "module", "sideEffects": %t}`, r.IntN(2) == 0)
		}
		all[i] = f
	}
	for i, f := range all {
		var imports []graphFile
		for range r.IntN(5) {
			if j := r.IntN(len(all)); (j > i || cycles) && f.mayImport(all[j]) {
				imports = append(imports, all[j])
			}
		}
		code := importStatements(r, f, imports) + fmt.Sprintf("(globalThis.log ??= []).push(%q);", f.name)
		if lazy := all[r.IntN(len(all))]; f.mayImport(lazy) && r.IntN(3) == 0 {
			code += fmt.Sprintf("(globalThis.later ??= []).push(() => import(%q));", lazy.specifier)
		}
		if awaits && !f.commonJS && r.IntN(5) == 0 {
			code += fmt.Sprintf("await new Promise((resolve) => setTimeout(resolve)); log.push(%q);", f.name+" resumed")
		}
		if f.commonJS {
			code += "exports." + f.name + " = 1"
		} else {
			code += "export var " + f.name + " = 1"
		}
		sources[f.path] = code
	}
	var imports []graphFile
	for range 2 + r.IntN(5) {
		imports = append(imports, all[r.IntN(len(all))])
	}
	sources["start.js"] = importStatements(r, graphFile{}, imports) +
		`for (const load of globalThis.later ?? []) { log.push("import()"); await load() } export default log.join()`
	return sources
}

// importStatements imports each file in one of the ways that there are, and logs the values that it gets.
func importStatements(r *rand.Rand, f graphFile, imports []graphFile) string {
	var code strings.Builder
	for i, other := range imports {
		forms := []string{
			`import %[1]q;`,
			`import { %[2]s as v%[3]d } from %[1]q; (globalThis.log ??= []).push("%[2]s=" + v%[3]d);`,
			`import * as v%[3]d from %[1]q; (globalThis.log ??= []).push("%[2]s=" + v%[3]d.%[2]s);`,
			`export { %[2]s as v%[3]d } from %[1]q;`,
			`export * from %[1]q;`,
		}
		if f.commonJS {
			forms = []string{`require(%[1]q);`}
		}
		fmt.Fprintf(&code, forms[r.IntN(len(forms))], other.specifier, other.name, i)
	}
	return code.String()
}
