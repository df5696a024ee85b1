// Package systems_test has the main cases of each engine, written so that they run on every system.
package systems_test

import (
	"fmt"
	"runtime"
	"strconv"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

// An app answers /word with the word in one of its files.
type app struct {
	engine string
	tool   string // what it needs on PATH
	files  files
	source string
	with   func(word string) string
	broken string
}

const goServer = `package main

import (
	"fmt"
	"net/http"
	"os"
)

func main() {
	http.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, word) })
	http.HandleFunc("/args", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, "%q", os.Args[1:]) })
	panic(http.ListenAndServe("127.0.0.1:"+os.Getenv("PORT"), nil))
}
`

func goApp(engine, settingsFile, settings string) app {
	return app{
		engine, "go", files{"go.mod": "module example.com/app\n\ngo 1.26\n", "main.go": goServer, settingsFile: settings}, "word.go",
		func(word string) string { return "package main\n\nconst word = " + strconv.Quote(word) + "\n" }, "package main\n\nconst word = missing\n",
	}
}

func scriptApp(engine, tool, entry string) app {
	return app{
		engine, tool, files{"src/index.ts": entry}, "src/word.ts",
		func(word string) string { return "export const word: string = " + strconv.Quote(word) }, "export const word = ;",
	}
}

func apps() []app {
	run := `'go run .'` // Windows cannot overwrite a program that runs, so each generation needs its own
	if runtime.GOOS != "windows" {
		run = `'./tmp/app'` + "\nbuild = 'go build -o tmp/app .'"
	}
	return []app{
		{engine: "static", files: files{"index.html": "<p>hello"}, source: "word", with: func(word string) string { return word }},
		scriptApp("script", "", `import { word } from "./word"; export default () => new Response(word)`),
		scriptApp("node", "node", `import { createServer } from "node:http"; import { word } from "./word"
			createServer((_, res) => res.end(word)).listen(Number(process.env.PORT), "127.0.0.1")`),
		goApp("go", "notes.md", ""),
		goApp("command", "watchd.toml", fmt.Sprintln("run =", run)),
	}
}
