package detect

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

type files = map[string]string

const (
	goMain   = "package main\nfunc main() {}"
	goServer = "package main\nimport \"net/http\"\nfunc main() { http.ListenAndServe(\"\", nil) }"
	handler  = "export default { fetch: () => new Response() }"
)

// describe is the engine and the reason, or the error.
func describe(t *testing.T, project files, cfg config.Config) string {
	cfg.Dir = testenv.Project(t, project)
	f, err := Look(&cfg)
	if err != nil {
		return strings.ReplaceAll(err.Error(), cfg.Dir, "DIR")
	}
	return f.Main.Engine + ": " + f.Main.Why
}

func TestLookAtAProject(t *testing.T) {
	for _, test := range []struct {
		name    string
		project files
		want    string
	}{
		{"Go", files{"main.go": goMain, "index.html": "", "server.js": handler}, "go: found a Go main package"},
		{"Go with a broken file", files{"main.go": "package main\nfunc {"}, "go: found a Go main package"},
		{"Go under cmd", files{"lib.go": "package lib", "cmd/api/main.go": goMain}, "go: found a Go main package in ./cmd/api"},
		{"two Go programs", files{"cmd/a/main.go": goMain, "cmd/b/main.go": goMain}, "found 2 Go programs. Choose one:\nwatchd --entry ./cmd/a\nwatchd --entry ./cmd/b"},
		{"one of two serves", files{"cmd/a/main.go": goMain, "cmd/b/main.go": goServer}, "go: found 2 Go programs, of which ./cmd/b serves HTTP"},
		{"two of three serve", files{"cmd/a/main.go": goMain, "cmd/b/main.go": goServer, "cmd/c/main.go": goServer},
			"found 3 Go programs. Choose one:\nwatchd --entry ./cmd/b    # serves HTTP\nwatchd --entry ./cmd/c    # serves HTTP\nwatchd --entry ./cmd/a"},
		{"a shared package has the server", files{
			"go.mod": "module m", "web/web.go": "package web\nimport \"net/http\"\nfunc Start() { http.ListenAndServe(\"\", nil) }\nfunc Ask() {}",
			"cmd/a/main.go": "package main\nimport \"m/web\"\nfunc main() { web.Ask() }", "cmd/b/main.go": "package main\nimport \"m/web\"\nfunc main() { web.Start() }",
		}, "go: found 2 Go programs, of which ./cmd/b serves HTTP"},
		{"package main with no main", files{"doc.go": "package main", "cmd/api/main.go": goMain}, "go: found a Go main package in ./cmd/api"},
		{"Go in a subfolder", files{"go.mod": "module m", "server/main.go": goMain, "examples/a/main.go": goServer}, "go: found a Go main package in ./server"},
		{"a module in a subfolder", files{"backend/go.mod": "module m", "backend/cmd/api/main.go": goMain}, "go: found a Go main package in ./backend/cmd/api; in backend, it builds ./cmd/api"},
		{"go.work", files{"go.work": "use ./.hidden/api", ".hidden/api/go.mod": "module m", ".hidden/api/main.go": goMain}, "go: found a Go main package in ./.hidden/api; in .hidden/api, it builds ."},
		{"air in a subfolder", files{"api/go.mod": "module m", "api/main.go": goMain, "api/.air.toml": "[build]\ncmd = 'make'\nfull_bin = 'serve'"}, "command: found a Go main package in ./api; in api, it runs `serve`"},
		{"Go generator beside a script", files{"gen.go": "//go:build ignore\n\n" + goMain, "index.ts": handler}, "script: found index.ts"},

		{"usual name", files{"src/index.ts": handler, "index.js": handler}, "script: found src/index.ts"},
		{"main", files{"package.json": `{"main": "lib/api.js"}`, "lib/api.js": handler, "index.js": handler}, "script: found lib/api.js"},
		{"source before compiled main", files{"package.json": `{"main": "dist/index.js"}`, "dist/index.js": handler, "src/index.ts": handler}, "script: found src/index.ts"},
		{"only compiled main", files{"package.json": `{"main": "dist/index.js"}`, "dist/index.js": handler}, "script: found dist/index.js"},
		{"dev script", files{"package.json": `{"scripts": {"dev": "tsx watch ./api/run.ts"}}`, "api/run.ts": handler, "index.ts": handler}, "script: found api/run.ts"},
		{"wrangler before package.json", files{"wrangler.toml": `main = "w.ts"`, "package.json": `{"main": "index.js"}`, "w.ts": handler, "index.js": handler}, "script: wrangler.toml names w.ts"},
		{"wrangler without main", files{"wrangler.json": "{}", "index.ts": handler}, "script: found index.ts"},
		{"broken package.json", files{"package.json": "{\n\"main\": }", "index.ts": handler}, "package.json:2:1: not valid JSON: invalid character '}' at start of value"},

		{"built-in module", files{"server.ts": `import "node:fs"`}, `node: found server.ts, and server.ts imports "node:fs"`},
		{"built-in module without prefix", files{"server.ts": `import "./db"`, "db.ts": `import "fs/promises"`}, `node: found server.ts, and db.ts imports "fs/promises"`},
		{"require", files{"app.js": `require("http")`}, `node: found app.js, and app.js calls require("http")`},
		{"package", files{"app.js": `import "@a/b"`, "node_modules/@a/b/index.js": `require("net")`}, `node: found app.js, and the package @a/b imports "net"`},
		{"add-on", files{"app.js": `import "fast"`, "node_modules/fast/index.js": `require("./a.node")`, "node_modules/fast/a.node": "\x00"}, "node: found app.js, and the package fast has a native add-on"},
		{"only types", files{"index.ts": "import type { Server } from 'node:http'\n" + handler}, "script: found index.ts"},
		{"only words", files{"index.ts": "// require('fs')\nconst text = `import 'node:fs'`\n" + handler}, "script: found index.ts"},

		{"browser code", files{"src/index.js": "document.title = 1", "public/index.html": ""}, "static: found public/index.html"},
		{"a server beside a public page", files{"app.js": "module.exports = require('http')", "public/index.html": ""}, `node: found app.js, and app.js calls require("http")`},
		{"a script with a pipe", files{"package.json": `{"scripts": {"dev": "node a.js | tee log"}}`, "a.js": ""}, `command: runs the dev script as it is written, since it has "|"`},
		{"a script that builds its entry", files{"package.json": `{"scripts": {"dev": "tsc && node dist/a.js"}}`}, "command: runs `tsc` and `node dist/a.js`, as the dev script does"},
		{"a script for compiled code", files{"package.json": `{"scripts": {"start": "node dist/a.js"}}`, "src/a.ts": handler}, "script: found src/a.ts, the source of the start script's dist/a.js"},
		{"a dev script that only compiles", files{"package.json": `{"scripts": {"dev": "tsc -w", "start": "node b.js"}}`, "b.js": handler}, "script: found b.js"},
		{"packages are missing", files{"package.json": `{"scripts": {"dev": "some-tool"}, "dependencies": {"some-tool": "1"}}`, "pnpm-lock.yaml": ""},
			"the dev script runs `some-tool`, and the packages are not installed. Run `pnpm install` first"},

		{"page", files{"index.html": ""}, "static: found index.html"},
		{"page in public", files{"public/index.html": ""}, "static: found public/index.html"},
		{"page and its script", files{"index.html": `<script type="module" src="/src/main.ts"></script>`, "src/main.ts": "new Response()"}, "static: found index.html"},
		{"page and a script's import", files{"index.html": `<script src="boot.js"></script>`, "app.js": "document.title = 1"}, "static: found index.html"},
		{"page and a server", files{"index.html": "", "index.ts": handler}, "script: found index.ts"},

		{"nothing", files{"notes.txt": "", ".hidden": ""}, "found no Go main package, server script or index.html in DIR: it has notes.txt. " +
			"Name a file or package with --entry, an engine with --engine, or a command with --run"},
	} {
		t.Run(test.name, func(t *testing.T) {
			if got := describe(t, test.project, config.Config{}); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
		})
	}
}

func TestSettingsDecide(t *testing.T) {
	project := files{"main.go": goMain, "tool/main.go": goMain, "index.ts": `import "node:fs"`, "edge.ts": handler, "docs/index.html": ""}
	for _, test := range []struct {
		cfg  config.Config
		want string
	}{
		{config.Config{Run: "make serve"}, "command: runs `make serve`"},
		{config.Config{Engine: "script"}, "script: found index.ts"},
		{config.Config{Engine: "node", Entry: "edge.ts"}, "node: runs edge.ts"},
		{config.Config{Engine: "static"}, "static: serves the folder"},
		{config.Config{Entry: "edge.ts"}, "script: runs edge.ts"},
		{config.Config{Entry: "index.ts"}, `node: runs index.ts, and index.ts imports "node:fs"`},
		{config.Config{Entry: "tool"}, "go: builds ./tool"},
		{config.Config{Entry: "docs"}, "static: found docs/index.html"},
		{config.Config{Entry: "gone.html"}, "--entry: there is no page gone.html"},
		{config.Config{Engine: "command"}, "the command engine needs --run"},
		{config.Config{Engine: "go", Run: "x"}, "--run selects the command engine, so it cannot go with --engine go"},
		{config.Config{Build: "make"}, "--build needs --run; for a generator, add a [[step]] to watchd.toml"},
	} {
		if got := describe(t, project, test.cfg); got != test.want {
			t.Errorf("got  %s\nwant %s", got, test.want)
		}
	}
}

// savedAs has the forms that editors and shells give a text.
func savedAs(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	inUTF16 := func(text string, order binary.AppendByteOrder) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
	return map[string]string{
		"plain": text + "\n", "no final newline": text, "CRLF": crlf + "\r\n", "byte-order mark": "\ufeff" + text,
		"UTF-16LE": inUTF16("\ufeff"+crlf, binary.LittleEndian), "UTF-16BE": inUTF16("\ufeff"+crlf, binary.BigEndian),
		"UTF-16 with no mark": inUTF16(text, binary.LittleEndian),
	}
}

func TestPackageAndSourceInEveryForm(t *testing.T) {
	sources := savedAs("// é\nconst http = require('http')")
	for form, manifest := range savedAs("{\n\"main\": \"é.js\"\n}") {
		if got := describe(t, files{"package.json": manifest, "é.js": sources[form]}, config.Config{}); got != `node: found é.js, and é.js calls require("http")` {
			t.Errorf("%s: %s", form, got)
		}
	}
}

const wranglerJSON = `{
"main": "app/é.ts",
"vars": {"TEXT": "ü", "ON": true, "binding": "not one"},
"assets": {"directory": "./site", "binding": "FILES", "run_worker_first": true, "not_found_handling": "single-page-application"},
"kv_namespaces": [{"binding": "CACHE"}], "d1_databases": [{"binding": "DB"}], "r2_buckets": [{"binding": "BLOBS"}],
"durable_objects": {"bindings": [{"name": "ROOM", "class_name": "Room"}]},
"queues": {"producers": [{"binding": "JOBS"}]}, "ai": {"binding": "AI"},
"env": {"production": {"kv_namespaces": [{"binding": "LIVE"}]}}
}`

const wranglerTOML = `main = "app/é.ts"
ai = { binding = "AI" }
kv_namespaces = [{ binding = "CACHE" }]
[vars]
TEXT = "ü"
ON = true
binding = "not one"
[assets]
directory = "./site"
binding = "FILES"
run_worker_first = true
not_found_handling = "single-page-application"
[[d1_databases]]
binding = "DB"
[[r2_buckets]]
binding = "BLOBS"
[[durable_objects.bindings]]
name = "ROOM"
[[queues.producers]]
binding = "JOBS"
[[env.production.kv_namespaces]]
binding = "LIVE"`

func TestWranglerFilesInEveryForm(t *testing.T) {
	for name, text := range (files{
		"wrangler.toml": wranglerTOML, "wrangler.json": wranglerJSON,
		"wrangler.jsonc": "/* settings */ " + strings.TrimSuffix(wranglerJSON, "}") + ", // trailing\n} // the end",
	}) {
		for form, content := range savedAs(text) {
			cfg := &config.Config{Dir: testenv.Project(t, files{name: content, "app/é.ts": handler, "site/index.html": "", ".dev.vars": savedAs("# secrets\nTEXT=ß\nKEY=\"a b\"")[form]})}
			f, err := Look(cfg)
			if err != nil {
				t.Fatalf("%s, %s: %v", name, form, err)
			}
			want := wrangler.File{
				Name: name, Main: "app/é.ts", AssetsDir: "./site", Unsupported: f.Main.Wrangler.Unsupported, Vars: map[string]any{"TEXT": "ü", "ON": true, "binding": "not one"},
				AssetsBinding: "FILES", WorkerFirst: true, SinglePage: true,
			}
			lacking := name + " has bindings that watchd lacks, so they are undefined in env: AI (ai), DB (D1), ROOM (Durable Objects), CACHE (KV), JOBS (queues), BLOBS (R2)"
			if !reflect.DeepEqual(f.Main.Wrangler, want) || !slices.Equal(f.Notices, []string{lacking}) {
				t.Errorf("%s, %s: %+v, %q", name, form, f.Main, f.Notices)
			}
			secrets, _, err := wrangler.ReadSecrets(cfg.Dir)
			if got := fmt.Sprintln(secrets, err); got != "map[KEY:a b TEXT:ß] <nil>\n" {
				t.Errorf("%s, %s: the secrets are %s", name, form, got)
			}
		}
	}
}

func TestBrokenWranglerFileNamesTheLineAndNoValue(t *testing.T) {
	for name, text := range (files{
		"wrangler.toml":  "main = 'a.ts'\n[vars]\nKEY = hunter2",
		"wrangler.json":  "{\n\"main\": \"a.ts\",\n\"vars\": \"hunter2\"}",
		"wrangler.jsonc": "{\n\"main\": \"a.ts\",\n\"vars\": {\"KEY\": hunter2}}",
	}) {
		if got := describe(t, files{name: text}, config.Config{}); !strings.HasPrefix(got, name+":3:1: ") || strings.Contains(got, "hunter2") {
			t.Errorf("%s: %s", name, got)
		}
	}
}
