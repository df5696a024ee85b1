package config

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func load(t *testing.T, name, text string) (*Config, error) {
	return Load(testenv.Project(t, map[string]string{name: text}), "", func(*Config) error { return nil })
}

func mustLoad(t *testing.T, name, text string) *Config {
	t.Helper()
	c, err := load(t, name, text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

const sample = `port = 4000 # é
drain = "2s"
ignore = ["données/"]

[[step]]
run = """
templ generate
echo done"""
watch = ["**/*.templ"]

[[bundle]]
entry = ["web/app.ts"]
outdir = "static/dist"

[proxy]
"/api" = "http://127.0.0.1:9000"
`

const airSample = `root = "."
[build]
cmd = "go build -tags dev -o ./tmp/api -race ./cmd/api"
entrypoint = ["./tmp/api", "serve"]
args_bin = ["-v"]
delay = 1000
[proxy]
enabled = true
proxy_port = 8090
app_port = 8080
[color]
main = "red"
`

func TestEveryWayToSaveGivesTheSameSettings(t *testing.T) {
	for form, text := range testenv.AsSaved(sample) {
		c := mustLoad(t, FileName, text)
		want := Default()
		want.Dir, want.File, want.Files = c.Dir, c.Path(FileName), c.Files
		want.Port, want.Drain, want.Ignore = 4000, Duration(2*time.Second), []string{"données/"}
		want.Steps = []Step{{Run: "templ generate\necho done", Watch: []string{"**/*.templ"}}}
		want.Bundles = []Bundle{{Entry: []string{"web/app.ts"}, Outdir: "static/dist"}}
		want.Proxy = map[string]any{"/api": "http://127.0.0.1:9000"}
		if !reflect.DeepEqual(c, want) {
			t.Errorf("%s: %+v", form, c)
		}
	}
}

var mistakes = map[string]string{
	"\nprot = 1":                             `2:1: unknown key "prot"; the nearest is "port"`,
	"app-port = 1":                           `1:1: unknown key "app-port"; the nearest is "app_port"`,
	"[[step]]\nrun = 'a'\nwacth = []":        `3:1: unknown key "wacth"; the nearest is "watch"`,
	"[[step]]\nrun = 'a'\nport = 1":          `3:1: unknown key "port" in step; move it above the first table`,
	"\nport = '80'":                          `2:8: port must be a whole number`,
	"poll = 'yes'":                           `1:8: poll must be true or false`,
	"watch = 'a'":                            `1:9: watch must be a list of strings, such as ["a", "b"]`,
	"\ndrain = 10":                           `2:1: drain must be a duration in quotes, such as "10s"`,
	"drain = 'soon'":                         `1:9: drain must be a duration in quotes, such as "10s"`,
	"[step]\nrun = 'a'":                      `1:1: step must be a list of tables, as in [[step]]`,
	"\nport = 70000":                         `2:1: port must be between 0 and 65535`,
	"engine = 'deno'":                        `1:1: engine must be one of script, node, go, command, static, not "deno"`,
	"[[step]]\nwatch = ['a']":                `1:1: step needs a command in "run"`,
	"[[step]]\nrun = 'a'\n[[step]]\nrun=''":  `3:1: step needs a command in "run"`,
	"[[step]]\nrun = 'a'\nwatch = ['[']":     `1:1: step watches "[", which is not a valid pattern`,
	"[[bundle]]\nentry = ['a.ts']":           `1:1: bundle needs "entry" and "outdir"`,
	"\n[proxy]\n'/api' = 'u:secret@host:90'": `2:1: proxy entry "/api" must have the form "/api" = "http://127.0.0.1:9000"`,
}

func TestMistakesNameTheLineAndTheFix(t *testing.T) {
	for text, want := range mistakes {
		if _, err := load(t, FileName, text); err == nil || err.Error() != FileName+":"+want {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestOwnFileBeatsAirsAndAFlagBeatsBoth(t *testing.T) {
	dir := testenv.Project(t, map[string]string{FileName: "port = 1\ntags = 'a'", ".air.toml": "[build]\npoll = true"})
	c, err := Load(dir, "", func(c *Config) error { c.Port = 2; return nil })
	if err != nil || c.Port != 2 || c.Tags != "a" || c.Poll {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestRootAndHomeAreRefused(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	for _, dir := range []string{home, string(os.PathSeparator)} {
		if _, err := Load(dir, "", nil); err == nil || !strings.Contains(err.Error(), "is the root or your home directory") {
			t.Errorf("%s: %v", dir, err)
		}
	}
}

func TestStepWatches(t *testing.T) {
	step := Step{Watch: []string{"**/*.templ", "./sql/", "a.in"}}
	for name, want := range map[string]bool{"p.templ": true, "a/b/p.templ": true, "sql/x/q.sql": true, "a.in": true, "b/a.in": false, "p_templ.go": false} {
		if step.Watches(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

// Any text gives settings, or an error that points into the file.
func FuzzDecode(f *testing.F) {
	for text := range mistakes {
		f.Add(text, false)
	}
	f.Add(sample, false)
	f.Add(airSample, true)
	f.Add("[build]\nentrypoint = [1, []]\ninclude_dir = ['']\nexclude_regex = ['(']", true)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string, air bool) {
		c, name := Default(), map[bool]string{false: FileName, true: ".air.toml"}[air]
		c.Dir = dir
		err := c.decode(source{name, text})
		if err == nil {
			for _, path := range []string{"a.go", "../a/b.go", ".a/b"} {
				_ = c.Reloads != nil && c.Reloads(path)
			}
			return
		}
		all, _ := errors.AsType[report.Diagnostics](err)
		if len(all) == 0 || all[0].File != name || all[0].Message == "" || all[0].Line > strings.Count(text, "\n")+1 {
			t.Errorf("error = %#v", err)
		}
	})
}
