package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/cli/retest"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

// A testRun is `watchd test --json`, with its two streams in one transcript.
type testRun struct{ *transcript }

func watchTests(t *testing.T, project files, args ...string) testRun {
	t.Parallel()
	return testRun{follow(t, watchdtest.Command(t, testenv.Project(t, project), append([]string{"test", "--json"}, args...)...))}
}

// save is atomic, so that no run sees half a file.
func (r testRun) save(name, content string) {
	draft := testenv.Project(r.t, files{"draft": content})
	if err := os.Rename(filepath.Join(draft, "draft"), filepath.Join(r.cmd.Dir, name)); err != nil {
		r.t.Fatal(err)
	}
}

// ends waits for a run to end, and checks how, and for which packages of the module.
func (r testRun) ends(how string, packages ...string) (e retest.Event) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.expect(`\{"type":"(passed|failed|cancelled)".*\n`)), &e); err != nil {
		r.t.Fatal(err)
	}
	if got := strings.ReplaceAll(strings.Join(e.Packages, " "), "example.com/app/", ""); e.Type != how || got != strings.Join(packages, " ") {
		r.t.Fatalf("%+v, want %s of %q", e, how, packages)
	}
	return e
}

func TestGoTestsFollowImports(t *testing.T) {
	r := watchTests(t, files{
		"go.mod":       goMod,
		"base/base.go": "package base\nconst N = 1",
		"user/user.go": "package user",
		"user/user_test.go": `package user_test
import ("testing"; "example.com/app/base")
func TestN(t *testing.T) { t.Run("one", func(t *testing.T) { if base.N != 1 { t.Errorf("N is %d", base.N) } }) }
func TestChatty(t *testing.T) { t.Log("chatter") }
func TestLater(t *testing.T) { t.Skip() }
func TestLeftOut(t *testing.T) { t.Fail() }`,
		"user/testdata/input.txt": "1",
		"apart/apart.go":          "package apart",
	}, "--", "-skip", "LeftOut", "-vet=off")
	if e := r.ends(retest.Passed, "apart", "base", "user"); e.Passed != 3 || e.Skipped != 1 {
		t.Errorf("the first run = %+v", e)
	}

	r.save("base/base.go", "package base\nconst N = 2")
	r.expect(`user_test.go:3: N is 2`)
	if e := r.ends(retest.Failed, "base", "user"); !slices.Equal(e.Failures, []string{"example.com/app/user.TestN/one"}) {
		t.Errorf("failures = %q", e.Failures)
	}
	r.expect(`1 failed, 1 passed, 1 skipped in `)

	r.save("notes.md", "not an input")
	r.save("apart/apart.go", "package apart // changed")
	if e := r.ends(retest.Passed, "apart"); !slices.Equal(e.StillFailing, []string{"example.com/app/user"}) {
		t.Errorf("still failing = %q", e.StillFailing)
	}

	r.save("base/base.go", "package base\nconst N = typo")
	r.expect(`base.go:2:11: undefined: typo`)
	r.ends(retest.Failed, "base", "user")
	r.save("base/base.go", "package base\nconst N = 1")
	r.ends(retest.Passed, "base", "user")
	r.save("user/testdata/input.txt", "2")
	r.ends(retest.Passed, "user")
	if strings.Contains(r.String(), "chatter") {
		t.Error("the output of a test that passed is shown")
	}
}

func TestPackageScriptGetsTheArguments(t *testing.T) {
	testenv.Tool(t, "npm")
	r := watchTests(t, files{
		"package.json": `{"scripts": {"test": "node check.js"}}`,
		"check.js":     `console.log(JSON.stringify(process.argv.slice(2)))`,
	}, "--", "--only", "a b;c")
	r.expect(`\["--only","a b;c"\]`)
	r.ends(retest.Passed)
	r.save("check.js", `process.exit(3)`)
	if e := r.ends(retest.Failed); !strings.HasSuffix(e.Failures[0], "exit status 3") {
		t.Errorf("failures = %q", e.Failures)
	}
}

func TestNewerSaveCancelsTheRun(t *testing.T) {
	testenv.Tool(t, "node")
	r := watchTests(t, files{"check.js": `console.log("hanging"); setInterval(() => {}, 1000)`}, "--run", "node check.js")
	r.expect("hanging")
	r.save("check.js", `console.log("mended")`)
	r.ends(retest.Cancelled)
	r.expect("mended")
	r.ends(retest.Passed)
}

func TestTestsThatWriteTheirInputsDoNotLoop(t *testing.T) {
	testenv.Tool(t, "node")
	r := watchTests(t, files{"check.js": `require("fs").appendFileSync("results.json", "1")`}, "--run", "node check.js")
	r.expect("results.json changes during every run")
	r.save("check.js", `console.log("ran", require("fs").readFileSync("results.json").length, "times")`)
	r.expect("ran 2 times")
}

func TestGoTestsFollowAWorkspaceAndEmbeddedFiles(t *testing.T) {
	r := watchTests(t, files{
		"go.work":      "go 1.26\nuse ./lib\nuse ./api",
		"lib/go.mod":   "module example.com/app/lib\ngo 1.26",
		"lib/lib.go":   "package lib\nimport _ \"embed\"\n//go:embed word.txt\nvar Word string",
		"lib/word.txt": "one",
		"api/go.mod":   "module example.com/app/api\ngo 1.26",
		"api/api_test.go": `package api
import ("testing"; "example.com/app/lib")
func TestWord(t *testing.T) { if lib.Word != "one" { panic(lib.Word) } }`,
	}, "--", "-vet=off")
	r.ends(retest.Passed, "api", "lib")
	r.save("lib/word.txt", "two")
	r.expect("panic: two")
	r.ends(retest.Failed, "api", "lib")
}
