//go:build unix

package config

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestAirFileInEveryForm(t *testing.T) {
	for form, text := range testenv.AsSaved(airSample) {
		c := mustLoad(t, ".air.toml", text)
		got := fmt.Sprintf("%s %s %q %q %d %d %q", c.Engine, c.Entry, c.BuildFlag, c.Args, c.Port, c.AppPort, c.Notices)
		if want := `go ./cmd/api ["-tags=dev" "-race"] ["serve" "-v"] 8090 8080 [".air.toml: no effect in watchd: build.delay, color"]`; got != want {
			t.Errorf("%s: %s", form, got)
		}
	}
}

func TestAirCommands(t *testing.T) {
	for text, want := range map[string]string{
		``: `go . [] ""`,
		"cmd = 'go build -o bin/x main.go'\nbin = 'bin/x -a'":      `go main.go ["-a"] ""`,
		"bin = 'other'\nentrypoint = ['./tmp/main', 'a b']":        `go . ["a" "b"] ""`,
		"entrypoint = 'other'\nfull_bin = 'A=1 ./tmp/main'":        `go . [] ""`,
		"cmd = 'make'\nargs_bin = ['$A']":                          `  [] "./tmp/main $A"`,
		"cmd = 'go build -o tmp/main . && true'":                   `  [] "./tmp/main"`,
		"cmd = 'go build -o tmp/main a.go b.go'":                   `  [] "./tmp/main"`,
		"bin = 'a'\n[build." + runtime.GOOS + "]\nbin = 'special'": `  [] "./special"`,
		"bin = 'a'\n[build.windows]\nbin = 'special'":              `  [] "./a"`,
	} {
		c := mustLoad(t, ".config/air.toml", "[build]\n"+text)
		if got := fmt.Sprintf("%s %s %q %q", c.Engine, c.Entry, c.Args, c.Run); got != want {
			t.Errorf("%q: %s", text, got)
		}
	}
}

func TestAirCommandsThatEndInGoBuild(t *testing.T) {
	const off = ".air.toml: the fast Go path is off, and the build command runs as it is written: "
	for text, want := range map[string]string{
		"pre_cmd = ['a']\ncmd = 'b && CGO_ENABLED=1 go build -o tmp/main'": `go ["a" "b"] [CGO_ENABLED=1] map[] []`,
		`full_bin = "env A=1 B='x y' ./tmp/main"`:                          `go [] [] map[A:1 B:x y] []`,
		"cmd = 'cargo build'":                                              ` [] [] map[] []`,
		"full_bin = 'A=$B ./tmp/main'":                                     " [] [] map[] [" + off + "only a shell can work out `A=$B ./tmp/main`, which starts the app]",
		"full_bin = 'dlv exec ./tmp/main'":                                 " [] [] map[] [" + off + "`go build` writes ./tmp/main, and what is started is `dlv exec ./tmp/main`]",
		"cmd = 'go build -o tmp/main && strip tmp/main'":                   " [] [] map[] [" + off + "the last command is `strip tmp/main`, not `go build`]",
	} {
		c := mustLoad(t, ".air.toml", "[build]\n"+text)
		var steps []string
		for _, step := range c.Steps {
			steps = append(steps, step.Run)
		}
		if got := fmt.Sprintf("%s %q %v %v %v", c.Engine, steps, c.GoEnv, c.Env, c.Notices); got != want {
			t.Errorf("%q:\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestAirFilters(t *testing.T) {
	all := []string{"a.go", "a_test.go", "v/p.html", "v/a.css", "assets/p.html", "vendor/a.go", ".git/a.go", "Makefile", "../lib/a.go"}
	for text, want := range map[string][]string{
		``: {"a.go", "v/p.html", "../lib/a.go"},
		"include_ext = ['*']\nexclude_dir = ['v']":              {"a.go", "assets/p.html", "vendor/a.go", "Makefile", "../lib/a.go"},
		"include_dir = ['../lib']\ninclude_file = ['Makefile']": {"a.go", "v/p.html", "Makefile", "../lib/a.go"},
		"exclude_regex = ['/v/', '^a']\nexclude_file = ['a.*']": {"a_test.go", "../lib/a.go"},
	} {
		c := mustLoad(t, ".air.toml", "[build]\n"+text)
		if got := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return !c.Reloads(name) }); !slices.Equal(got, want) {
			t.Errorf("%q: %q", text, got)
		}
	}
}

func TestAirMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"root = 'nowhere'":                "1:1: there is no directory",
		"[build]\nexclude_regex = ['(']":  "2:1: exclude_regex: error parsing regexp: missing closing ): `(`",
		"[build]\ninclude_ext = 'go'":     `2:15: build.include_ext must be a list of strings, such as ["a", "b"]`,
		"[build]\nentrypoint = 5":         `2:1: build.entrypoint must be a string or a list of strings`,
		"[[build.rules]]\nname = 'style'": `1:1: build.rules needs a command in "cmd"`,
	} {
		want = ".air.toml:" + want
		if _, err := load(t, ".air.toml", text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
