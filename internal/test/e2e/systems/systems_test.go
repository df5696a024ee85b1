package systems_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func (a app) project(t *testing.T) string {
	if a.tool != "" {
		testenv.Tool(t, a.tool)
	}
	dir := filepath.Join(testenv.Project(t, nil), "my app")
	for name, content := range a.files {
		testenv.Write(t, dir, name, content)
	}
	testenv.Write(t, dir, a.source, a.with("one"))
	return dir
}

func (a app) serve(t *testing.T, args ...string) *watchdtest.Server {
	s := watchdtest.Start(t, a.project(t), args...)
	s.Await(web.EventReload, 1)
	if s.Expect("/word", "one"); s.Status().Engine != a.engine {
		t.Fatalf("the engine is %s", s.Status().Engine)
	}
	return s
}

// awaitWord waits for reloads until the app has the word. Only Linux promises it for the very next request.
func awaitWord(s *watchdtest.Server, word string) {
	for s.Get("/word").Body != word {
		s.Await(web.EventReload, 0)
	}
}

func TestSaveErrorAndBurst(t *testing.T) {
	for _, a := range apps() {
		t.Run(a.engine, func(t *testing.T) {
			s := a.serve(t)
			s.Save(a.source, a.with("two"))
			awaitWord(s, "two")

			if a.broken != "" {
				s.Await(web.EventCollected, 1)
				s.Save(a.source, a.broken)
				if e := s.Await(web.EventError, 0).Errors[0]; e.File != a.source || e.Line == 0 {
					t.Errorf("error = %+v", e)
				}
				s.Expect("/word", "two")
			}
			s.Save(a.source+".tmp", a.with("three"))
			testenv.Rename(t, filepath.Join(s.Dir, a.source+".tmp"), filepath.Join(s.Dir, a.source))
			awaitWord(s, "three")

			for i := range 3600 {
				s.Save(fmt.Sprintf("checkout/%d/%d.md", i/60, i%60), "text")
			}
			s.Save(a.source, a.with("four"))
			awaitWord(s, "four")
		})
	}
}

func TestSmoke(t *testing.T) {
	for _, a := range apps() {
		t.Run(a.engine, func(t *testing.T) {
			if out, err := watchdtest.Command(t, a.project(t), "smoke", "--cycles", "3").CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

func TestAirSettingsGetTheGoEngine(t *testing.T) {
	written := map[string]string{"on Unix": "[build]\ncmd = 'go build -o ./tmp/main .'\nbin = './tmp/main'"}
	if runtime.GOOS == "windows" {
		written["on Windows"] = "[build]\ncmd = 'go build -o ./tmp/main.exe .'\n" + `bin = "tmp\\main.exe"`
	}
	for where, settings := range written {
		t.Run("written "+where, func(t *testing.T) {
			a := goApp("go", ".air.toml", settings)
			s := a.serve(t)
			s.Save(a.source, a.with("two"))
			awaitWord(s, "two")
		})
	}
}

func TestArgumentsArriveAsTheyAre(t *testing.T) {
	a, args := goApp("command", "watchd.toml", `run = "go run . $PORT"`), []string{`C:\my dir\`, "%OS%", "$PORT", "last"}
	s := a.serve(t, append([]string{"--"}, args...)...)
	var port int
	got := s.Get("/args").Body
	if _, err := fmt.Sscanf(got, `["%d"`, &port); err != nil || got != fmt.Sprintf("%q", append([]string{fmt.Sprint(port)}, args...)) {
		t.Errorf("the app got %s", got)
	}
}

func TestImportInAnotherCaseReloads(t *testing.T) {
	a := scriptApp("script", "", `import { word } from "../SRC/Word"; export default () => new Response(word)`)
	if _, err := os.Stat(filepath.Join(a.project(t), "SRC")); err != nil {
		t.Skip("case matters on this file system")
	}
	s := a.serve(t)
	s.Save(a.source, a.with("two"))
	awaitWord(s, "two")
}

func TestNodeAppCleansUpOnSIGTERM(t *testing.T) {
	a := scriptApp("node", "node", `import { createServer } from "node:http"; import { word } from "./word"
		const server = createServer((_, res) => res.end(word)).listen(Number(process.env.PORT), "127.0.0.1")
		process.on("SIGTERM", (name) => server.close(() => setTimeout(() => console.log(word, "has closed on", name), 50)))`)
	s := a.serve(t)
	s.Save(a.source, a.with("two"))
	s.AwaitOutput("one has closed on SIGTERM")
	s.Await(web.EventCollected, 1)
	s.Stop(os.Interrupt)
	s.AwaitOutput("two has closed on SIGTERM")
}
