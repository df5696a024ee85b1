//go:build unix

package buildcmd

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

const (
	build  = "go build -o x"
	target = "build:\n\t" + build + "\n"
	header = "version: '3'\n"
)

// A sample is a build command, the text of the Makefile or Taskfile that it reads, and the expected result.
type sample struct{ line, file, want string }

func (s sample) project(t *testing.T) Project {
	for _, name := range []string{"MAKEFLAGS", "TAGS", "CGO_ENABLED"} {
		t.Setenv(name, "")
		_ = os.Unsetenv(name)
	}
	t.Setenv("OUTER", "outer")
	name := "Makefile"
	if strings.HasPrefix(s.file, header) {
		name = "Taskfile.yml"
	}
	return Project{Dir: testenv.Project(t, map[string]string{name: s.file, "present": ""})}
}

func understood() []sample {
	return []sample{
		{"go build -buildmode pie -o=x -ldflags '-s -w' ./cmd", "", `[] [] ["-buildmode=pie" "-ldflags=-s -w"] ./cmd`},
		{"gen a && CGO_ENABLED=1 TAGS='a b' " + build, "", `["gen a"] ["CGO_ENABLED=1" "TAGS=a b"] [] .`},
		{"(cd . && gen) && [ -f present ] && gen $OUTER | cat && " + build + "; # note", "", `["(cd . && gen)" "[ -f present ]" "gen $OUTER | cat"] [] [] .`},
		{"gen a || gen b && " + build + " && echo", "", `["gen a || gen b"] [] [] .`},

		{"gen && make -s", target, `["gen"] [] [] .`},
		{"make", ".DEFAULT_GOAL := all\n.PHONY: build\n" + target + "all: build\n", `[] [] [] .`},
		{"make build", ".PHONY: a b c\na: c\n\t@gen $@\nb: c\n\t-gen b\nc:\n\tgen c\nbuild: a b # note\n\tcd . && gen\n\n\t@" + build + " \\\n\t\t./cmd\n",
			`["gen c" "gen a" "gen b" "cd . && gen"] [] [] ./cmd`},
		{"make build", "out.css: present\n\tgen css\nbuild: out.css\n\t" + build, `["make out.css"] [] [] .`},
		{"make build", "A = 1\nB := $(A)\nC = $(A)\nA = 2\nB += $(A)\nOUTER ?= inner\nTAGS ?= dev\nbuild:\n\t" + build + " -tags '$(B) ${C} $(OUTER) $(TAGS)$(NONE)'",
			`[] [] ["-tags=1 2 2 outer dev"] .`},
		{"make build", "export CGO_ENABLED = 0\nOUTER = changed\nbuild:\n\tgen\n\t" + build,
			`["export CGO_ENABLED=0 OUTER=changed; gen"] ["CGO_ENABLED=0" "OUTER=changed"] [] .`},
		{"TAGS=x make build", "build:\n\t" + build + " -tags $(TAGS)", `[] ["TAGS=x"] ["-tags=x"] .`},
		{"make build", "OS := $(shell uname -s | tr A-Z a-z)\nifeq ($(OS),linux)\n\tOS = x\nendif\n" + target, `[] [] [] .`},
		{"make outer", "outer:\n\tgen\n\t$(MAKE) build\n" + target, `["gen"] [] [] .`},
		{"make build", "SHELL := /bin/bash\nbuild:\n\tgen {a,b}\n\t" + build, `["/bin/bash -c 'gen {a,b}'"] [] [] .`},

		{"task", header + "tasks:\n  default: " + build, `[] [] [] .`},
		{"task build", header + "vars: {A: one, V: {sh: git describe || true}}\nenv: {CGO_ENABLED: 0}\ntasks:\n  build:\n    vars: {B: '{{.A}},two'}\n    sources: ['*.go']\n    cmd: " + build + "{{exeExt}} -tags {{.B}}",
			`[] ["CGO_ENABLED=0"] ["-tags=one,two"] .`},
		{"task all", header + "tasks:\n  a: {cmds: [gen a], sources: [present]}\n  b: [gen b]\n  build: [" + build + "]\n  all: {deps: [a], cmds: [{task: b}, {cmd: gen c}, {task: build}]}",
			`["task a" "gen b" "gen c"] [] [] .`},
	}
}

func TestCommandsThatAreUnderstood(t *testing.T) {
	for _, s := range understood() {
		b, err := s.project(t).Read(s.line)
		var before []string
		for _, c := range b.Before {
			before = append(before, c.Line())
		}
		if got := fmt.Sprintf("%q %q %q %s", before, b.Env, b.Flags, b.Package); err != nil || got != s.want || b.Output != "x" {
			t.Errorf("%s with %q:\ngot  %s, %v\nwant %s", s.line, s.file, got, err, s.want)
		}
	}
}

// The programs go and gen are stand-ins that print their arguments and variables.
func TestTheSameRunsAsUnderTheRealTool(t *testing.T) {
	bin := t.TempDir()
	for _, name := range []string{"go", "gen"} {
		script := "#!/bin/sh\necho \"ran " + name + " $* with $CGO_ENABLED,$TAGS,$OUTER\"\n"
		if err := os.WriteFile(filepath.Join(bin, name), []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	run := func(t *testing.T, dir string, lines ...string) (ran string) {
		for _, line := range lines {
			cmd := exec.Command("sh", "-c", line)
			cmd.Dir = dir
			out, err := cmd.CombinedOutput()
			if err != nil {
				t.Fatalf("%s: %v\n%s", line, err, out)
			}
			for line := range strings.Lines(string(out)) {
				if strings.HasPrefix(line, "ran ") {
					ran += strings.ReplaceAll(line, "=", " ") // a flag may be written in either way
				}
			}
		}
		return ran
	}
	for _, s := range understood()[1:] { // the first has its flags in another order
		t.Run(s.line, func(t *testing.T) {
			for _, tool := range []string{"make", "task"} {
				if _, err := exec.LookPath(tool); err != nil && strings.Contains(s.line, tool) {
					t.Skip(tool + " is not installed")
				}
			}
			p := s.project(t)
			b, err := p.Read(s.line)
			if err != nil {
				t.Fatal(err)
			}
			var lines []string
			for _, c := range b.Before {
				lines = append(lines, c.Line())
			}
			last := fmt.Sprintf("env %s go build -o %s %s %s", shellwords.Join(b.Env), b.Output, shellwords.Join(b.Flags), strings.TrimSuffix(b.Package, "."))
			if got, want := run(t, p.Dir, append(lines, last)...), run(t, s.project(t).Dir, s.line); got != want {
				t.Errorf("got\n%swant\n%s", got, want)
			}
		})
	}
}

func TestCommandsThatAreRefused(t *testing.T) {
	const inMake, inTask = "for the target build in Makefile, ", "for the task build in Taskfile.yml, "
	for _, s := range []sample{
		{build + ` -ldflags "-X a=$(date)"`, "", "only a shell can work out `go build -o x -ldflags \"-X a=$(date)\"`, which may differ from build to build"},
		{"A=$OUTER " + build, "", "only a shell can work out `A=$OUTER go build -o x`, which may differ from build to build"},
		{build + " *.go", "", "only a shell can work out `go build -o x *.go`, which may differ from build to build"},
		{"gen || " + build, "", "only a shell can work out `gen || go build -o x`, which may differ from build to build"},
		{"cd app && " + build, "", "`cd app` may change the shell for the commands after it"},
		{"{ . ./env; } && " + build, "", "`{ . ./env; }` may change the shell for the commands after it"},
		{"gen; " + build, "", "the commands in `gen; go build -o x` are not all joined by &&"},
		{"PATH=/opt " + build, "", "`go build` has a PATH of its own"},
		{"go build -C=app -o x", "", "`go build` has -C"},
		{build + " ./...", "", "`go build` names more than one package or file"},
		{"go build .", "", "`go build` does not name its output file with -o"},

		{"make build TAGS=a", target, "`make build TAGS=a` has arguments beyond the name of one target"},
		{"MAKEFLAGS=e make build", target, "MAKEFLAGS is set in the environment"},
		{"make build", "A = \\\n 1\n-include .env\n" + target, "only make can work out `-include .env` (Makefile:3)"},
		{"make build", "export\n" + target, "only make can work out `export` (Makefile:1)"},
		{"make build", ".ONESHELL:\n" + target, "only make can work out `.ONESHELL:` (Makefile:1)"},
		{"make build", "A := $(shell date > version)\n" + target, "only make can work out `A := $(shell date > version)` (Makefile:1)"},
		{"make build", "%: export A = 1\n" + target, "only make can work out `%: export A = 1` (Makefile:1)"},
		{"make build", "V := $(shell date)\nbuild:\n\t" + build + " -ldflags '-X a=$(V)'", inMake + "`$(shell date)` may differ from build to build"},
		{"make build", "export V = $(shell date)\n" + target, inMake + "`$(shell date)` may differ from build to build"},
		{"make build", "ifdef A\nT ?= a\nendif\nbuild:\n\t" + build + " -tags=$(T)", inMake + "$(T) is set under a condition"},
		{"make build", target + "ifdef A\n\tgen\nendif\n", inMake + "its recipe depends on a condition"},
		{"make build", "build: export A = 1\n" + target, inMake + "it has several rules, or variables of its own"},
		{"make build", "A = $(A)\nbuild:\n\t" + build + " $(A)", inMake + "only make can work out `$(A)`"},
		{"make build", "build:\n\tgo build -o build/x", inMake + "make goes by the times of files, since the target is not .PHONY"},
		{"make present", "present:\n\t" + build, "for the target present in Makefile, make goes by the times of files, since the target is not .PHONY"},
		{"make build", target + "\tgen\n", "the last command is `gen`, not `go build`"},
		{"make loop", target + "loop:\n\tmake loop\n", "its tasks call each other without end"},

		{"task build", header + "dotenv: [.env]\ntasks: {build: " + build + "}", "in Taskfile.yml, only task can work out `dotenv:`"},
		{"task build", header + "tasks: {build: {dir: app, cmd: " + build + "}}", inTask + "only task can work out `dir:`"},
		{"task build", header + "tasks: {build: [{defer: gen}, " + build + "]}", inTask + "only task can work out `defer:`"},
		{"task build", header + "tasks: {build: {sources: [a], cmds: [gen, " + build + "]}}", inTask + "only task can work out `sources:`"},
		{"task build", header + "env: {OUTER: inner}\ntasks: {build: " + build + "}", inTask + "the environment may set OUTER too"},
		{"task build", header + "vars: {V: {sh: date}}\ntasks: {build: '" + build + " -tags {{.V}}'}", inTask + "`{{.V}}` is not fixed text, and may differ from build to build"},
	} {
		if b, err := s.project(t).Read(s.line); fmt.Sprint(err) != s.want || !b.MentionsGo {
			t.Errorf("%s with %q (mentions Go: %t):\ngot  %v\nwant %s", s.line, s.file, b.MentionsGo, err, s.want)
		}
	}
}
