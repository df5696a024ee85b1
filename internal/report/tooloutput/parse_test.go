package tooloutput

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func project(t testing.TB) string {
	const text = "first\n\té := second\n"
	return testenv.Project(t, map[string]string{"a b.go": text, "a.c": text, "a.ts": text, "a.rs": text, "a.py": text, "b.py": text, "node_modules/p/a.js": text})
}

func brief(all ...report.Diagnostic) string {
	var lines []string
	for _, f := range all {
		lines = append(lines, fmt.Sprintf("%s:%d:%d: %s", f.File, f.Line, f.Column, f.Message))
	}
	return strings.Join(lines, "|")
}

var builds = map[string]string{
	"# app\n./a b.go:2:8: undefined: second\n\thave ()\na b.go:1: other\n":     "a b.go:2:7: undefined: second|a b.go:1:1: other",
	"a.c:1:1: warning: unused\r\n\x1b[1ma.c:2:3:\x1b[0m fatal error: gone\r\n": "a.c:2:3: gone",
	"a.ts(2,2): error TS2304: Cannot find name":                                "a.ts:2:2: TS2304: Cannot find name",
	"error[E0425]: not found\n --> a.rs:2:7\n":                                 "a.rs:2:7: error[E0425]: not found",
	"12:30:01: dial 127.0.0.1:80: refused":                                     ":0:0: failed",
}

func TestBuildOutput(t *testing.T) {
	dir := project(t)
	for output, want := range builds {
		if got := brief(Build(dir, output, "failed")...); got != want {
			t.Errorf("%q: %s", output, got)
		}
	}
}

var crashes = map[string]string{
	"log\npanic: boom\n\ngoroutine 1 [running]:\nlib.F()\n\t/elsewhere/f.go:1 +0x1\nmain.main()\n\tDIR/a b.go:2 +0x1d\n":        "a b.go:2:2: failed: panic: boom",
	"Traceback (most recent call last):\n  File \"DIR/a.py\", line 1, in x\n  File \"DIR/b.py\", line 2, in y\nKeyError: 'k'\n": "b.py:2:2: failed: KeyError: 'k'",
	"TypeError: no\n    at f (DIR/node_modules/p/a.js:1:1)\n    at DIR/a.ts:2:7\n\nNode.js v20\n":                               "a.ts:2:7: failed: TypeError: no",
	"starting\nno database\n": ":0:0: failed: no database",
	"":                        ":0:0: failed",
}

func TestCrashOutput(t *testing.T) {
	dir := project(t)
	for output, want := range crashes {
		if got := brief(Crash(dir, strings.ReplaceAll(output, "DIR", filepath.ToSlash(dir)), "failed")); got != want {
			t.Errorf("%q: %s", output, got)
		}
	}
}

// Any output gives a diagnostic of valid text, whose place counts from 1.
func FuzzOutput(f *testing.F) {
	for _, table := range []map[string]string{builds, crashes} {
		for output := range table {
			f.Add(strings.ReplaceAll(output, "DIR/", ""))
		}
	}
	f.Add("http: panic serving 127.0.0.1:1: \xff\n\ta b.go:99999999999999999999\n\tnet/http/server.go:1")
	dir := project(f)
	f.Fuzz(func(t *testing.T, output string) {
		all := Build(dir, output, "failed")
		if len(all) == 0 {
			t.Error("a failed build has no diagnostic")
		}
		panicked, _ := HandlerPanic(dir, output)
		for _, found := range append(all, panicked, Crash(dir, output, "failed")) {
			if found.File != "" && (found.Line < 1 || found.Column < 1) || !utf8.ValidString(found.Message+found.Detail) {
				t.Errorf("%+v", found)
			}
		}
	})
}
