package compile_test

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// compileForNode compiles a project that has the packages a and b.
func compileForNode(t *testing.T, entry string, own map[string]string) *compile.NodeProgram {
	t.Helper()
	all := map[string]string{"node_modules/a/index.js": "", "node_modules/b/index.js": ""}
	maps.Copy(all, own)
	p, err := compile.NewNode(testenv.Project(t, all), entry).Compile(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestNodeFormatFollowsThePackage(t *testing.T) {
	for _, test := range []struct {
		manifest, entry, source string
		commonJS                bool
	}{
		{`{}`, "a.ts", `import "a"`, true},
		{`{}`, "a.js", `require("a")`, true},
		{`{}`, "a.js", `import "a"`, false},
		{`{}`, "a.mts", `import "a"`, false},
		{`{}`, "a.ts", `import "a"; await 1`, false},
		{`{"type": "module"}`, "a.ts", `import "a"`, false},
		{`{"type": "module"}`, "a.cts", `import "a"`, true},
	} {
		p := compileForNode(t, test.entry, map[string]string{"package.json": test.manifest, test.entry: test.source})
		if p.CommonJS != test.commonJS || p.Modules[p.Entry].CommonJS != test.commonJS {
			t.Errorf("%+v: CommonJS = %v", test, p.CommonJS)
		}
	}
}

func TestNodePackagesEndAtTheFirstEffect(t *testing.T) {
	for _, test := range []struct{ entry, other, want string }{
		{`import "b"; import "node:fs"; import "a"; import "b"`, "", "b node:fs a"},
		{`import type T from "a"; import "b"`, "", "b"},
		{`import "./other"; import "b"`, `import a from "a"; export const n = 1, f = () => a()`, "a b"},
		{`import "./other"; import "b"`, `import a from "a"; a()`, "a"},
		{`import "./other"; import "b"`, `process.env.MODE = "test"`, ""},
		{`import "./other"; import "b"`, `import "./index"; export class C { static n = setUp() }`, ""},
		{`await import("a")`, "", ""},
		{"'use strict'\n// first\nconst a = require('a')\nconst { b } = require('b');", "", "a b"},
		{"require('a').config()\nconst b = require('b')", "", ""},
		{"const a = require('a')\n  .config()\nconst b = require('b')", "", "a"},
		{"try { require('a') } catch {}", "", ""},
	} {
		var got []string
		for _, p := range compileForNode(t, "index.ts", map[string]string{"index.ts": test.entry, "other.ts": test.other}).Packages {
			got = append(got, p.Specifier)
		}
		if strings.Join(got, " ") != test.want {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}

func TestNodeKnowsWhichChangesMatter(t *testing.T) {
	dir := testenv.Project(t, map[string]string{"index.ts": `import "./a"; try { require("./optional") } catch {}`, "a.js": ""})
	c := compile.NewNode(dir, "index.ts")
	for _, step := range []struct {
		name    string
		matters bool
	}{{"unused.ts", false}, {"app.log", false}, {"a.js", true}, {"a.ts", true}, {"optional.js", true}, {"tsconfig.json", true}, {"package.json", true}} {
		if _, err := c.Compile(t.Context()); err != nil {
			t.Fatal(err)
		}
		testenv.Write(t, dir, step.name, "{}")
		if got := c.Changed(filepath.Join(dir, step.name)); got != step.matters {
			t.Errorf("Changed(%s) = %v", step.name, got)
		}
	}
	for _, name := range []string{"a.ts", "a.js"} {
		if err := os.Remove(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		c.Changed(filepath.Join(dir, name))
	}
	if _, err := c.Compile(t.Context()); err == nil || err.Error() != `index.ts:1:8: cannot find "./a"` {
		t.Errorf("after the removal: %v", err)
	}
}
