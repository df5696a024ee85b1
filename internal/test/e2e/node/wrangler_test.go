package node_test

import (
	"encoding/binary"
	"net/http"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

const wranglerFile = `main = "app/entry.ts"
assets = { directory = "site", binding = "FILES", not_found_handling = "single-page-application" }
kv_namespaces = [{ binding = "CACHE", id = "1" }]

[vars]
GREETING = "héllo"
SECRET = "public"
LIMITS = { max = 3 }
`

// onBothEngines runs a test on each engine that runs JavaScript.
func onBothEngines(t *testing.T, own files, test func(*testing.T, *watchdtest.Server)) {
	for _, name := range []string{"script", "node"} {
		t.Run(name, func(t *testing.T) {
			if t.Parallel(); name == "node" {
				testenv.Tool(t, "node")
			}
			test(t, watchdtest.Start(t, testenv.Project(t, own), "--engine", name))
		})
	}
}

func TestWranglerProject(t *testing.T) {
	onBothEngines(t, files{
		"wrangler.toml": wranglerFile, ".dev.vars": "SECRET=private", ".gitignore": ".dev.vars",
		"site/index.html": "home", "site/about.html": "about", "site/a b.txt": "text",
		"app/entry.ts": `export default { fetch(r: Request, env) {
			const { pathname } = new URL(r.url)
			if (pathname === "/env") return new Response([env.GREETING, env.SECRET, env.LIMITS.max + 1, typeof env.CACHE].join())
			return env.FILES.fetch(pathname === "/alias" ? new URL("/a b.txt", r.url) : r)
		} }`,
	}, func(t *testing.T, s *watchdtest.Server) {
		s.Expect("/env", "héllo,private,4,undefined")
		s.AwaitOutput("wrangler.toml has bindings that watchd lacks, so they are undefined in env: CACHE (KV)")
		for path, want := range map[string]string{"/about": "about", "/deep/link": "home"} {
			if reply := s.Get(path); reply.Code != http.StatusOK || !strings.HasPrefix(reply.Body, want) {
				t.Errorf("%s: %+v", path, reply)
			}
		}
		if reply := s.Expect("/alias", "text"); !strings.HasPrefix(reply.Header.Get("Content-Type"), "text/plain") {
			t.Errorf("through the binding: %+v", reply)
		}
		s.Save(".dev.vars", "SECRET=changed")
		s.Expect("/env", "héllo,changed,4,undefined")
		s.Save("wrangler.toml", strings.Replace(wranglerFile, "héllo", "bye", 1))
		s.Expect("/env", "bye,changed,4,undefined")
	})
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, save := range map[string]func(string) string{
		"byte-order mark": func(text string) string { return "\ufeff" + crlf(text) },
		"UTF-16":          func(text string) string { return inUTF16(crlf(text), binary.LittleEndian) },
	} {
		own := files{ // none has a final newline
			"package.json":   "{\n\"type\": \"module\"\n}",
			"tsconfig.json":  "{\n// aliases\n\"compilerOptions\": {\"paths\": {\"~/*\": [\"./lib/*\"]}}\n} // the end",
			"wrangler.jsonc": "{\n\"main\": \"entry.ts\", // here\n\"vars\": {\"A\": \"é\"},\n}",
			".dev.vars":      "B=ü\nC=\"ß\"",
			"lib/text.ts":    "export const text: string = `ø\nå`",
			"lib/data.json":  "{\n\"d\": \"ñ\"\n}",
			"entry.ts": "import { text } from '~/text'\nimport data from '~/data.json'\nexport default (r: Request, env) => {\n" +
				"if (r.url.endsWith('throw')) throw new Error('é')\nreturn new Response(env.A + env.B + env.C + text + data.d) }",
		}
		for file, text := range own {
			own[file] = save(text)
		}
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, own, func(t *testing.T, s *watchdtest.Server) {
				s.Expect("/", "éüßø\nåñ")
				s.Get("/throw")
				expectError(t, s, web.EventUncaught, "entry.ts:4", "Error: é")
			})
		})
	}
}
