package detect

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// describePlan returns all that a plan would tell the user, or the error. No program is on PATH.
func describePlan(t *testing.T, project files) string {
	t.Setenv("PATH", "")
	cfg, err := config.Load(testenv.Project(t, project), "", func(*config.Config) error { return nil })
	if err != nil {
		return err.Error()
	}
	plan, err := Look(cfg)
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, app := range plan.Apps() {
		lines = append(lines, fmt.Sprintf("%s %s: %s; port %d %v", app.Name, app.Engine, app.Why, app.Config.UsualPort, app.Ports))
	}
	return strings.Join(append(append(lines, plan.Generators...), plan.Notices...), "\n")
}

// withTool is a package in dir whose dev script runs a tool that is installed.
func withTool(dir, line string, more files) files {
	program := strings.Fields(line)[0]
	all := files{
		dir + "package.json":                              fmt.Sprintf(`{"scripts": {"dev": %q}, "devDependencies": {%q: "*"}}`, line, program),
		dir + "node_modules/" + program + "/package.json": "{}", dir + "node_modules/.bin/" + program: "", dir + "node_modules/.bin/" + program + ".cmd": "",
	}
	maps.Copy(all, more)
	return all
}

func TestPlans(t *testing.T) {
	const onPort8080 = "package main\nimport \"net/http\"\nfunc main() { http.ListenAndServe(\":8080\", nil) }"
	const proxy = `export default { server: { proxy: { "/v1": "http://localhost:8080", "/other": "http://localhost:9000" } } }`
	const tailwind = `@import "tailwindcss";`
	goProject := func(more files) files {
		maps.Copy(more, files{"go.mod": "module m", "main.go": onPort8080})
		return more
	}
	for _, test := range []struct {
		name    string
		project files
		want    string
		wantNot string
	}{
		{name: "Next", project: withTool("", "next dev --turbopack", nil), want: " command: runs Next.js, as `next dev --turbopack`; port 3000"},
		{name: "a port in the script", project: withTool("", "ng serve --port 4300", nil), want: "runs Angular, as `ng serve --port 4300`; port 0"},
		{name: "Nest", project: withTool("", "nest start --watch", nil), want: "runs Nest, as `nest start`, anew for each save"},
		{name: "fastify-cli", project: withTool("", "fastify start -w app.js", files{"app.js": ""}), want: "`fastify start app.js`, anew"},
		{name: "a tool that is not installed", project: files{"package.json": `{"scripts": {"dev": "next dev"}}`}, want: "next is not installed. Add it, as in `npm install -D next`"},
		{name: "Bun is missing", project: files{"package.json": `{"scripts": {"dev": "bun --hot a.ts"}}`, "a.ts": "Bun.serve({})"}, want: "the app needs Bun"},
		{name: "Bun is not needed", project: files{"package.json": `{"scripts": {"dev": "bun --hot a.ts"}}`, "a.ts": handler}, want: "script: found a.ts"},
		{name: "a plain Worker", project: withTool("", "wrangler dev", files{"wrangler.json": `{"main": "a.ts"}`, "a.ts": handler}), want: "script: wrangler.json names a.ts"},
		{name: "a Worker with bindings", project: withTool("", "wrangler dev", files{"wrangler.json": `{"main": "a.ts", "kv_namespaces": [{"binding": "A"}]}`}), want: "runs wrangler"},
		{name: "Cloudflare's modules", project: files{"wrangler.json": `{"main": "a.ts"}`, "a.ts": `import { DurableObject } from "cloudflare:workers"`}, want: "only `wrangler dev` has"},

		{name: "Go and Vite", project: goProject(withTool("ui/", "vite", files{"ui/index.html": "", "ui/vite.config.ts": proxy})),
			want: "port 0 [8080]\nui command: runs Vite, as `vite`; it serves the pages, and the back end has /v1; port 5173"},
		{name: "Go renders the pages", project: goProject(withTool("", "vite", files{"vite.config.ts": "export default { build: { manifest: true } }"})),
			want: "web command: runs Vite, as `vite`; the back end renders the pages"},
		{name: "Vite at the top, Go below", project: withTool("", "vite", files{"index.html": "", "server/go.mod": "module m", "server/main.go": onPort8080}), want: " go: found a Go main package in ./server"},
		{name: "a front end that is not installed", project: goProject(files{"web/package.json": `{"scripts": {"dev": "vite"}, "dependencies": {"vite": "*"}}`}), want: "Run `npm install` in web first"},
		{name: "a Worker whose Vite is not installed", project: files{
			"package.json": `{"scripts": {"dev": "vite"}}`, "wrangler.json": `{"main": "worker.ts", "assets": {"directory": "dist"}}`, "worker.ts": handler, "index.html": "",
		}, want: "Until then, only the Worker runs\nwrangler.json serves files from dist, which does not exist. Build the front end first\nindex.html is not served"},
		{name: "a front end that the user runs", project: goProject(withTool("web/", "vite", files{"watchd.toml": "[[service]]\nname = 'mine'\ndir = 'web'\nrun = 'npm run dev'"})),
			want: "mine command", wantNot: "runs Vite"},
		{name: "a named app", project: goProject(withTool("web/", "vite", files{"watchd.toml": "entry = '.'"})), want: "go: builds .", wantNot: "Vite"},
		{name: "concurrently", project: withTool("", "vite", files{
			"package.json": `{"scripts": {"dev": "concurrently -n a,b,c 'npm:dev:*' 'tsc -w'", "dev:api": "tsx watch api.ts", "dev:web": "vite"}}`, "api.ts": handler, "index.html": "",
		}), want: "script: found api.ts in the dev script; port 0 []\nweb command: runs Vite, as `vite`; it serves the pages, and the back end has /api; port 5173 []\ntsc command"},
		{name: "a workspace of two", project: withTool("apps/site/", "vite", files{
			"pnpm-workspace.yaml": "packages: ['apps/*']", "package.json": "{}", "apps/site/index.html": "",
			"apps/api/package.json": `{"scripts": {"dev": "tsx a.ts"}}`, "apps/api/a.ts": handler,
		}), want: "script: in apps/api, found a.ts; port 0 []\nsite command"},
		{name: "a larger workspace", project: files{
			"package.json": `{"workspaces": ["*"]}`, "a/package.json": `{"scripts": {"dev": "node a"}}`, "b/package.json": `{"scripts": {"start": "node b"}}`, "lib/package.json": "{}",
		}, want: "this workspace has 2 apps. Start one, or list several as [[service]] in watchd.toml:\nwatchd ./a\nwatchd ./b"},
		{name: "a bad Procfile", project: files{"Procfile.dev": "web: a\njust words"}, want: "Procfile.dev:2:1: expected a line such as"},

		{name: "a dev task", project: goProject(files{
			"go.mod": "", "in.css": tailwind, "node_modules/.bin/tailwindcss": "", "node_modules/.bin/tailwindcss.cmd": "",
			"Taskfile.yml": "vars: {OUT: out.css}\ntasks:\n  css: tailwindcss -i in.css -o {{.OUT}} -w\n  js: [esbuild a.ts --watch]\n  dev:\n    deps: [css, js]\n    cmds: ['air -build.cmd \"go build -tags=dev .\"']",
		}), want: "with the tags dev from Taskfile.yml; port 0 []\nesbuild command: runs `esbuild a.ts --watch`, from Taskfile.yml; port 0 []\ntailwind command: ; port 0 []\ntailwind: `tailwindcss -i in.css -o out.css --watch`"},
		{name: "the build runs the generator", project: goProject(files{"a.templ": "", "Makefile": "build: gen\ngen:\n\ttempl generate", ".air.toml": "[build]\ncmd = 'make build'"}), wantNot: "templ"},
		{name: "a go tool", project: files{"go.mod": "module m\ntool github.com/a-h/templ/cmd/templ", "main.go": goMain, "a.templ": ""}, want: "`go tool templ generate` runs"},
		{name: "Tailwind with no known output", project: goProject(files{"css/in.css": tailwind}), want: "[[service]]\nname = \"tailwind\"\nrun = \"tailwindcss -i css/in.css -o"},
		{name: "a stylesheet that a person wrote", project: goProject(files{"in.css": tailwind, "static/own.css": "a{}", "a.html": `<link href="/static/own.css">`}), want: "nothing shows where its output goes"},

		{name: "vite.config without Vite", project: files{"index.html": "", "vite.config.js": ""}, want: "vite.config.js is not read by the static engine"},
		{name: "the static engine is named", project: withTool("", "vite", files{"watchd.toml": "engine = 'static'", "index.html": "", "a.css": "@tailwind base;"}), want: "does not compile @tailwind"},
		{name: "decorator metadata", project: files{"index.ts": handler, "tsconfig.json": `{"compilerOptions": {"emitDecoratorMetadata": true}}`}, want: "npm install -D typescript"},
		{name: "decorator metadata with TypeScript", project: files{
			"index.ts": handler, "node_modules/typescript/bin/tsc": "", "tsconfig.json": `{"extends": "./base.json"}`, "base.json": `{"compilerOptions": {"emitDecoratorMetadata": true}}`,
		}, want: "node: found index.ts, and tsconfig.json has emitDecoratorMetadata"},

		{name: "a circle of services", project: files{"watchd.toml": "[[service]]\nname='a'\nrun='a'\nafter=['b']\n[[service]]\nname='b'\nrun='b'\nafter=['a']"}, want: `watchd.toml:1:1: service "a" waits for itself: a after b after a`},
		{name: "an unknown service", project: files{"watchd.toml": "[[service]]\nname='a'\nrun='a'\n[[service]]\nname='b'\nrun='b'\nafter=['c']"}, want: `watchd.toml:4:1: service "b": after names "c", and there is no such service`},
		{name: "an empty service", project: files{"watchd.toml": "[[service]]\nname='a'"}, want: `service "a" needs an "entry" to build, or a command in "run"`},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := describePlan(t, test.project)
			if !strings.Contains(got, test.want) || test.wantNot != "" && strings.Contains(got, test.wantNot) {
				t.Errorf("got:\n%s\nwant %q, and not %q", got, test.want, test.wantNot)
			}
		})
	}
}
