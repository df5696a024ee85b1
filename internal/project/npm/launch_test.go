package npm

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// describe lists the parts of a launch that are set, or gives the reason why there is none.
func describe(t *testing.T, line, nodemon string) string {
	manifest, _ := json.Marshal(map[string]any{"main": "main.js", "scripts": map[string]string{
		"dev": line, "other": "A=other node other.js", "hooked": "node a.js", "prehooked": "make", "loop": "npm run loop",
	}})
	files := map[string]string{"package.json": string(manifest), "a.js": "", "main.js": "", "bin/www": "", "src/index.ts": ""}
	if nodemon != "" {
		files[NodemonFile] = nodemon
	}
	p, err := Read(testenv.Project(t, files))
	if err != nil {
		t.Fatal(err)
	}
	script, err := p.ReadScript("dev")
	var l Launch
	if err == nil {
		l, err = p.ReadLaunch(script)
	}
	if err != nil {
		return "it " + err.Error()
	}
	delete(l.Env, "npm_lifecycle_event")
	parts := []string{l.Entry}
	for i, value := range []any{l.Args, l.Env, l.EnvFiles, l.Before, l.NodeFlags, l.Preloads} {
		if text := fmt.Sprint(value); !strings.HasSuffix(text, "[]") {
			parts = append(parts, []string{"args", "", "files", "before", "flags", "preloads"}[i]+text)
		}
	}
	return strings.Join(parts, " ")
}

func TestScripts(t *testing.T) {
	t.Setenv("OUTER", "outside")
	for line, want := range map[string]string{
		`node a`:         "a.js",
		`node .`:         "main.js",
		`node ./bin/www`: "bin/www",
		`tsx watch --clear-screen=false --ignore a.js src`:     "src/index.ts",
		`bun run --hot src/index.ts`:                           "src/index.ts",
		`ts-node-dev --respawn --watch lib src/index.ts`:       "src/index.ts",
		`A=1 B="$OUTER x" node --watch a.js --demo 'b c'`:      "a.js args[--demo b c] map[A:1 B:outside x]",
		`export A=1 && cross-env B=${UNSET:-2} node a.js $A`:   "a.js args[1] map[A:1 B:2]",
		`node --env-file .env.a --env-file=.env.b a.js`:        "a.js files[.env.a .env.b]",
		`dotenv -e .env.a -e .env.b -- node a.js`:              "a.js files[.env.b .env.a]",
		`node -r dotenv/config --import ./t.ts --import tsx a`: "a.js preloads[{dotenv/config true} {./t.ts false}]",
		`node --max-old-space-size=99 a.js`:                    "a.js flags[--max-old-space-size=99]",
		`node main.js | cat && rm -f "x y"; node a.js`:         `a.js before[node main.js | cat rm -f "x y"]`,
		`npm run other -- --flag`:                              "other.js args[--flag] map[A:other]",
		`yarn hooked`:                                          "a.js before[make]",
		`nodemon`:                                              "main.js",
		`nodemon -L -w src -e ts,json a.js -- -x`:              "a.js args[-x]",
		`nodemon --exec "tsx -r ./t.ts" src/index.ts`:          "src/index.ts preloads[{./t.ts true}]",

		`node a.js | pino`:              `it has "|"`,
		`node a.js > log`:               "it has a redirection",
		`vite & node a.js`:              `it has "&"`,
		`cd api && node a.js`:           `it has "cd"`,
		`node $(which x)`:               "it takes an argument from another command",
		`node -r @babel/register a.js`:  "it compiles with @babel/register",
		`node --conditions=x a.js`:      "it has --conditions",
		`npm run loop`:                  "it runs itself",
		`npm run other --workspace=api`: "it runs a program other than Node.js",
		`nodemon -x "tsc && node a.js"`: "it has nodemon run `tsc` at each restart",
	} {
		if got := describe(t, line, ""); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", line, got, want)
		}
	}
}

func TestNodemonsFile(t *testing.T) {
	for file, want := range map[string]string{
		`{"exec": "ts-node src/index.ts", "env": {"A": 1}}`: "src/index.ts map[A:1]",
		`{"script": "a.js", "args": ["--demo"]}`:            "a.js args[--demo]",
		`{"execMap": {"js": "babel-node"}}`:                 "it runs a program other than Node.js",
	} {
		if got := describe(t, "nodemon", file); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", file, got, want)
		}
	}
}

func TestWatched(t *testing.T) {
	w := Watched{Paths: []string{"./src", "schema.gql"}, Ignored: []string{"*.gen.json"}, Extensions: []string{"json"}}
	for name, want := range map[string]bool{"src/a/b.json": true, "schema.gql": true, "b.json": false, "src/a.md": false, "src/a.gen.json": false} {
		if w.Has(name) != want {
			t.Errorf("%s: %v", name, !want)
		}
	}
}
