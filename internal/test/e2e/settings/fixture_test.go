//go:build linux

// Package settings_test checks that an app behaves under watchd as under the project's own command.
package settings_test

import (
	"maps"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

type files = map[string]string

const edited = "package main\n\nconst word = \"two\"\n"

// goApp is testdata/app, below a prefix such as "backend/", with further files.
func goApp(t *testing.T, prefix string, more files) files {
	all := files{
		prefix + "go.mod":  "module example.com/app\n\ngo 1.26\n",
		prefix + "main.go": testenv.Read(t, "testdata/app/main.go"), prefix + "word.go": testenv.Read(t, "testdata/app/word.go"),
	}
	maps.Copy(all, more)
	return all
}

// nodeServer answers with the value of an expression.
func nodeServer(expression string) string {
	return `require("http").createServer((_, res) => res.end(String(` + expression + `))).listen(process.env.PORT, "127.0.0.1");`
}
