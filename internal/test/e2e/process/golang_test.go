//go:build linux

package process_test

import (
	"debug/elf"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// printer is a program that prints one expression and stays until a signal comes.
func printer(imports, declarations, expression string) string {
	return "package main\n\nimport (\nsystem \"os\"\n\"os/signal\"\n" + imports + "\n)\n\n" + declarations +
		"\n\nfunc main() { println(\"says\", " + expression + "); stop := make(chan system.Signal, 1); signal.Notify(stop, system.Interrupt); <-stop }\n"
}

func TestEachChangeDoesTheLeastThatIsRight(t *testing.T) {
	s := start(t, project(t, "", files{"page.html": "first", "tools/other/main.go": "package other"}))
	binary := func() os.FileInfo {
		info, err := os.Stat(s.Get("/self").Body)
		if err != nil {
			t.Fatal(err)
		}
		return info
	}
	first, firstPath := binary(), s.Get("/self").Body
	for _, name := range []string{"word_test.go", "tools/other/main.go", "notes.md", "testdata/a.html", "word_windows.go.orig"} {
		s.Save(name, "package main\n\nfunc broken(")
	}
	s.Save("static/site.css", "a{}")
	s.Await(web.EventCSS, 0)
	s.Save("static/site.js", "1")
	if e := s.Await(web.EventReload, 1); e.Phases != nil || s.Status().Generation != 1 {
		t.Errorf("reload = %+v", e)
	}
	s.Save("page.html", "second")
	if s.Expect("/page", "second"); !os.SameFile(first, binary()) || s.Status().Generation != 2 {
		t.Error("a template made a new binary")
	}
	s.Save("word.go", word("two"))
	if s.Expect("/", "two"); os.SameFile(first, binary()) || strings.HasPrefix(firstPath, s.Dir) {
		t.Errorf("the binary %s is in the project, or has been overwritten", firstPath)
	}
	s.Await(web.EventCollected, 1)
	last := s.Expect("/self", firstPath).Body
	s.Stop(os.Interrupt)
	if left, _ := os.ReadDir(filepath.Dir(filepath.Dir(last))); len(left) > 0 {
		t.Errorf("the cache still has %v", left)
	}
}

func TestCompilerErrorsAreDiagnostics(t *testing.T) {
	s := serve(t, "")
	for _, test := range []struct{ code, want string }{
		{"package main\n\nconst word = /* é */ missing", "word.go:3:22: undefined: missing"},
		{"package main\n\nconst word = (", "word.go:3:15: syntax error: unexpected EOF, expected expression"},
		{"package main\n\nimport \"example.com/app/later\"\n\nconst word = later.Word", "word.go:3:8: no required module provides package example.com/app/later"},
	} {
		s.Save("word.go", test.code)
		if e := s.Await(web.EventError, 0).Errors[0]; !strings.HasPrefix(e.String(), test.want) || e.Frame == nil {
			t.Errorf("error = %+v, want %s", e, test.want)
		}
		s.Expect("/", "one")
	}
	s.Save("later/later.go", "package later\n\nconst Word = \"later\"")
	s.Expect("/", "later")

	// The go command reads the head of a test file too, so mending it must build.
	s.Save("word_test.go", "broken")
	s.Save("word.go", "package main\n\nimport _ \"embed\"\n\nconst word = \"mended\"")
	s.Await(web.EventError, 0)
	s.Save("word_test.go", "package main")
	s.Expect("/", "mended")
}

func TestAllThatTheBuildReadsIsWatched(t *testing.T) {
	t.Parallel()
	const module = "module example.com/app\ngo 1.24\nrequire example.com/replaced v0.0.0\nreplace example.com/replaced => ../"
	root := testenv.Project(t, files{
		"go.work": "go 1.24\nuse ./app\nuse ./used", "app/go.mod": module + "replaced", "app/.gitignore": "assets/", "app/assets/a.css": "1",
		"app/cmd/server/main.go": printer(`"example.com/app"; "example.com/replaced"; "example.com/used"`, "", "replaced.N, used.N, app.N()"),
		"app/app.go": "package app\nimport \"embed\"\n//go:embed assets\nvar f embed.FS\n" +
			`func N() (s string) { all, _ := f.ReadDir("assets"); for _, e := range all { b, _ := f.ReadFile("assets/" + e.Name()); s += string(b) }; return }`,
		"replaced/go.mod": "module example.com/replaced", "replaced/a.go": "package replaced\nconst N = 1",
		"fork/go.mod": "module example.com/replaced", "fork/a.go": "package replaced\nconst N = 9",
		"used/go.mod": "module example.com/used", "used/a.go": "package used\nconst N = 1",
	})
	s := watchdtest.Start(t, filepath.Join(root, "app"))
	s.AwaitOutput("says 1 1 1")
	for _, step := range [][3]string{
		{"../replaced/a.go", "package replaced\nconst N = 2", "2 1 1"}, {"../used/a.go", "package used\nconst N = 3", "2 3 1"},
		{"assets/a.css", "4", "2 3 4"}, {"assets/b.txt", "5", "2 3 45"}, {"go.mod", module + "fork", "9 3 45"},
	} {
		s.Save(step[0], step[1])
		s.AwaitOutput("says " + step[2])
	}
}

func TestTagsFlagsAndCgo(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "gcc")
	dir := testenv.Project(t, files{
		"go.mod": "module app\ngo 1.24", "main.go": printer("", "var stamp string", "tagged, stamp, n()"),
		"tag.go": "//go:build extra\n\npackage main\n\nconst tagged = true", "n.c": "int n(void) { return 1; }",
		"n.go": "package main\n\n// int n(void);\nimport \"C\"\n\nfunc n() int { return int(C.n()) }",
	})
	s := watchdtest.Start(t, dir, "--tags", "extra", "--build-flag=-ldflags=-X main.stamp=set")
	s.AwaitOutput("says true set 1")
	s.Save("n.c", "int n(void) { return 2; }")
	s.AwaitOutput("says true set 2")
	s.Save("tag.go", "//go:build extra\n\npackage main\n\nconst tagged = false")
	s.AwaitOutput("says false set 2")
}

func TestDebugInformationOnlyIfAskedFor(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, files{"go.mod": "module app\ngo 1.24", "main.go": printer(`"os"`, `func self() string { s, _ := os.Executable(); return s }`, `self(), "end"`)})
	for flag, want := range map[string]bool{"--debug": true, "--debug=false": false} {
		s := watchdtest.Start(t, dir, flag)
		s.AwaitOutput(" end")
		_, rest, _ := strings.Cut(s.Output(), "says ")
		path, _, _ := strings.Cut(rest, " end")
		f, err := elf.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := f.DWARF(); (err == nil) != want {
			t.Errorf("%s: debug information: %v", flag, err)
		}
		_ = f.Close()
	}
}

func TestTemplRunsBeforeTheCompile(t *testing.T) {
	t.Parallel()
	page := func(text string) string { return "package main\n\ntempl page() {\n\t<p>" + text + "</p>\n}\n" }
	dir := testenv.Project(t, files{
		"go.mod": testenv.TemplModule(t), ".gitignore": "*_templ.go", "page.templ": page("one"),
		"main.go":     printer(`"context"; "os"`, "", `page().Render(context.Background(), os.Stdout)`),
		"watchd.toml": "build_flag = ['-mod=mod']\n[[step]]\nrun = 'echo generating; templ generate'\nwatch = ['**/*.templ']",
	})
	s := watchdtest.Start(t, dir)
	s.AwaitOutput("<p>one</p>")
	s.Save("page.templ", page("two"))
	s.AwaitOutput("<p>two</p>")
	s.Save("main.go", printer("", "", `"without a step"`))
	if s.AwaitOutput("says without a step"); strings.Count(s.Output(), "generating\n") != 2 {
		t.Error("the step did not run just twice")
	}
	s.Save("page.templ", page("{ missing }"))
	if e := s.Await(web.EventError, 0).Errors[0]; !strings.Contains(e.Message, "undefined: missing") {
		t.Errorf("error = %+v", e)
	}
}

func TestUnwritableCacheGivesWayToTheTemporaryDirectory(t *testing.T) {
	dir, temporary := project(t, "", nil), t.TempDir()
	cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
	cmd.Env = append(cmd.Env, "TMPDIR="+temporary)
	s := watchdtest.StartCommand(t, cmd)
	cache := filepath.Dir(filepath.Dir(s.Get("/self").Body))
	if err := os.Rename(cache, filepath.Join(t.TempDir(), "away")); err != nil {
		t.Fatal(err)
	}
	testenv.Write(t, filepath.Dir(cache), filepath.Base(cache), "a file in its place")
	fallback := fmt.Sprint("watchd-", os.Getuid())
	testenv.Write(t, temporary, fallback, "and one here")
	s.Save("word.go", word("two"))
	if e := s.Await(web.EventError, 0).Errors[0]; !strings.HasPrefix(e.Message, "cannot write to the cache (WATCHD_CACHE chooses another place)") {
		t.Errorf("error = %+v", e)
	}
	s.Expect("/", "one")
	_ = os.Remove(filepath.Join(temporary, fallback))
	s.Save("word.go", word("three"))
	s.Expect("/", "three")
	s.AwaitOutput("so " + filepath.Join(temporary, fallback) + " is used")
}

func TestTwoAtOnceInOneProject(t *testing.T) {
	dir, cache := project(t, "", nil), "WATCHD_CACHE="+t.TempDir()
	var both []*watchdtest.Server
	for range 2 {
		cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
		cmd.Env = append(cmd.Env, cache)
		both = append(both, watchdtest.StartCommand(t, cmd))
	}
	both[0].Save("word.go", word("two"))
	both[0].Expect("/", "two")
	both[1].Expect("/", "two")
	both[0].Stop(os.Interrupt)
	both[1].Save(".env", "N=1")
	both[1].Expect("/env?$N", "1")
}

// watchd runs in namespaces of its own, where the cache is a small file system.
func TestFullDiskKeepsTheLastGeneration(t *testing.T) {
	dir, cache := project(t, "", nil), t.TempDir()
	mount := []string{"unshare", "-Urm", "sh", "-c", `mount -t tmpfs -o size=100m none "$0" && exec "$@"`, cache}
	if out, err := exec.Command(mount[0], append(mount[1:], "true")...).CombinedOutput(); err != nil {
		t.Skipf("cannot mount a file system here: %v %s", err, out)
	}
	cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
	cmd.Path, cmd.Args, cmd.Env = testenv.Tool(t, "unshare"), append(mount, cmd.Args...), append(cmd.Env, "WATCHD_CACHE="+cache)
	s := watchdtest.StartCommand(t, cmd)
	s.Expect("/", "one")
	s.Save("word.go", word("two")) // after this, nothing works in the cache in the background
	s.Await(web.EventCollected, 1)

	filler := fmt.Sprintf("/proc/%d/root%s/filler", cmd.Process.Pid, cache)
	if err := os.WriteFile(filler, make([]byte, 100<<20), 0o644); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal("the disk is not full:", err)
	}
	s.Save("word.go", word("three"))
	if e := s.Await(web.EventError, 0).Errors[0]; !strings.HasPrefix(e.Message, "the disk is full") {
		t.Errorf("error = %+v", e)
	}
	s.Expect("/", "two")
	_ = os.Remove(filler)
	s.Do(http.MethodPost, "/_watchd/reload", "")
	s.Expect("/", "three")
}
