//go:build linux

package settings_test

import (
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func layers() files {
	return files{
		".env": "A=1\nB=1\nC=1\nD=1", ".env.local": "B=2\nC=2\nD=2", ".env.development": "C=3\nD=3", ".env.development.local": "D=4",
		".env.production": "A=5", "x.env": "A=x\nB=x", "y.env": "B=y",
		"index.ts": `export default { fetch: (_, env) => new Response([env.A, env.B, env.C, env.D].join()) }`,
	}
}

func TestWhichEnvFilesAreRead(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{"": "1,2,3,4", "--env-file x.env --env-file y.env": "x,y,,", "--no-env-file": ",,,"} {
		watchdtest.Serve(t, layers(), strings.Fields(flags)...).Expect("/", want)
	}
}

func TestBrowserCodeGetsTheFilesOfItsMode(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{
		".env": "VITE_A=base", ".env.development": "VITE_A=${VITE_A}-dev", ".env.production": "VITE_A=live",
		"index.html": "", "a.ts": "console.log(import.meta.env.VITE_A)", "watchd.toml": "[[bundle]]\nentry = ['a.ts']\noutdir = 'out'",
	})
	if code := testenv.Read(t, s.Dir, "out/a.js"); !strings.Contains(code, `"base-dev"`) {
		t.Errorf("in development: %s", code)
	}
	if out, err := watchdtest.Command(t, s.Dir, "build").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if code := testenv.Read(t, s.Dir, "out/a.js"); !strings.Contains(code, `"live"`) {
		t.Errorf("in production: %s", code)
	}
}

func TestUnreadableLineIsSkipped(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, goApp(t, "", files{".env": "ZONE: west\r// note\rKEY=\"hunter2\";\rLAST=a#b"}))
	s.Expect("/env?$ZONE,$KEY,$LAST", "west,,a#b")
	s.AwaitOutput(".env:2 is skipped: expected KEY=value")
	s.AwaitOutput(".env:3 is skipped: KEY: there is text after the closing quote")
	if strings.Contains(s.Output(), "hunter2") {
		t.Error("a value was printed")
	}
}

func TestNodeAppGetsWhatDotenvWouldGive(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "node")
	s := watchdtest.Serve(t, files{".env": "A=a#note\nB=\"C:\\temp ${A}\"", "server.js": nodeServer("[process.env.A, process.env.B]")})
	s.Expect("/", `a,C:\temp ${A}`)
}

func TestAppThatLoadsItsOwnFilesIsLeftToIt(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, files{
		".env": "A=shared\nB=shared", ".env.local": "B=never read by this app", ".env.staging": "A=staging",
		"settings.js": `require("dotenv").config({ path: [".env.staging", ".env"], quiet: true })`,
		"server.js":   `require("./settings");` + nodeServer("[process.env.A, process.env.B]"),
	})
	testenv.LinkPackages(t, dir)
	s := watchdtest.Start(t, dir)
	s.Expect("/", "staging,shared")
	s.Save(".env.staging", "A=changed")
	s.Expect("/", "changed,shared")
}
