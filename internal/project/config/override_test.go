//go:build unix

package config

import (
	"fmt"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestAFlagBeatsTheFile(t *testing.T) {
	const air = "[build]\ncmd = 'go build -race -o tmp/main ./api'\nargs_bin = ['serve']"
	for _, test := range []struct {
		name, text string
		flags      appChoice
		want       string
	}{
		{".air.toml", air, appChoice{}, "go|./api|||[-race] [serve]"},
		{".air.toml", air, appChoice{run: "A=1 tmp/main"}, "||go build -race -o tmp/main ./api|A=1 tmp/main|[] []"},
		{".air.toml", air, appChoice{build: "make"}, "||make|./tmp/main serve|[] []"},
		{".air.toml", air, appChoice{engine: "command"}, "command||go build -race -o tmp/main ./api|./tmp/main serve|[] []"},
		{".air.toml", air, appChoice{entry: "./other"}, "|./other|||[-race] [serve]"},
		{".air.toml", air, appChoice{engine: "static"}, "static||||[] []"},
		{".air.toml", "[build]\ncmd = 'make'", appChoice{entry: "./other"}, "|./other|||[] []"},
		{FileName, "engine = 'go'\nentry = '.'", appChoice{run: "make serve"}, "|||make serve|[] []"},
		{FileName, "run = 'make serve'", appChoice{entry: "a.ts"}, "|a.ts|||[] []"},
		{FileName, "engine = 'node'\nentry = 'a.ts'", appChoice{entry: "b.ts"}, "node|b.ts|||[] []"},
	} {
		c, err := Load(testenv.Project(t, map[string]string{test.name: test.text}), "", func(c *Config) error {
			c.setChoice(test.flags)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%s|%s|%s|%s|%v %v", c.Engine, c.Entry, c.Build, c.Run, c.BuildFlag, c.Args); got != test.want {
			t.Errorf("%q with %+v:\ngot  %s\nwant %s", test.text, test.flags, got, test.want)
		}
	}
}

func TestSignalNames(t *testing.T) {
	for name, want := range map[string]string{"": "terminated", "INT": "interrupt", "SIGINT": "interrupt", "usr2": "user defined signal 2", "SIG": "<nil>", "STOP": "<nil>"} {
		if got := fmt.Sprint((&Config{Signal: name}).StopSignal()); got != want {
			t.Errorf("%q is %s", name, got)
		}
	}
}
