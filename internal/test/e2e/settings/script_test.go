//go:build linux

package settings_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func manifest(line string) string { return `{"version": "1.2.3", "scripts": {"dev": "` + line + `"}}` }

func TestDevScriptIsFollowed(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	s := watchdtest.Serve(t, files{
		"package.json": manifest("node before.js && cross-env MODE=dev nodemon --env-file=extra.env -r ./first.js --import ./second.ts bin/start --demo"),
		"nodemon.json": `{"ext": "js,md", "env": {"BY": "nodemon"}}`, "extra.env": "DB=extra", ".env": "UNUSED=1",
		"before.js": `require("fs").writeFileSync("made.txt", "made")`,
		"first.js":  `globalThis.order = ["first"]`, "second.ts": `order.push("second" as string)`,
		"bin/start": `const e = process.env;` + nodeServer(`[order, e.MODE, e.BY, e.DB, e.UNUSED, e.npm_package_version, process.argv.slice(2), require("fs").readFileSync("made.txt")]`),
	}, "--", "more")
	const rest = ",dev,nodemon,extra,,1.2.3,--demo,more,made"
	s.Expect("/", "first,second"+rest)
	s.Save("second.ts", `order.push("edited")`)
	s.Expect("/", "first,edited"+rest)
	s.Save("notes.md", "nodemon would restart for this")
	s.Await(web.EventReload, 3)
	s.Save("package.json", manifest("node other.js"))
	s.Save("other.js", nodeServer(`"other"`))
	s.Save("package.json", manifest("node other.js "))
	s.Expect("/", "other")
}

func TestScriptThatCannotBeFollowedRunsAsWritten(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "npm")
	s := watchdtest.Serve(t, files{"package.json": manifest("cd api && node server.js"), "api/server.js": nodeServer(`require("path").basename(process.cwd())`)})
	s.AwaitOutput(`runs the dev script as it is written, since it has "cd"`)
	s.Expect("/", "api")
	s.Save("api/server.js", nodeServer(`"two"`))
	s.Expect("/", "two")
}

func TestCommandsFindTheProjectsPrograms(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, files{"node_modules/.bin/own-tool": "#!/bin/sh\necho found the tool\nexec sleep 600", "app/a.txt": ""})
	if err := os.Chmod(filepath.Join(dir, "node_modules/.bin/own-tool"), 0o755); err != nil {
		t.Fatal(err)
	}
	watchdtest.Start(t, filepath.Join(dir, "app"), "--run", "own-tool").AwaitOutput("found the tool")
}

func TestGoModuleInASubfolderRunsThere(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, goApp(t, "backend/", files{".env": "A=outer\nB=outer", "backend/.env": "B=inner"}))
	s.Expect("/env?$A,$B", "outer,inner")
	s.Save("backend/word.go", "package main\n\nconst word = missing")
	if e := s.Await(web.EventError, 0).Errors[0]; e.String() != "backend/word.go:3:14: undefined: missing" || e.Frame == nil {
		t.Errorf("error = %+v", e)
	}
	s.Save("backend/word.go", edited)
	if e := s.Await(web.EventReload, 2); len(e.Files) != 1 || e.Files[0] != "backend/word.go" {
		t.Errorf("files = %q", e.Files)
	}
}

func TestSecondEntryWinsWithANotice(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"a.ts": "", "b.ts": `export default () => new Response("b")`}, "--entry", "a.ts", "--entry", "b.ts")
	s.Expect("/", "b")
	s.AwaitOutput("--entry is given more than once: b.ts runs, and a.ts does not")
}
