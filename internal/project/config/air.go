package config

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

type airFile struct {
	Root        string   `toml:"root"`
	TmpDir      string   `toml:"tmp_dir"`
	TestdataDir string   `toml:"testdata_dir"`
	EnvFiles    []string `toml:"env_files"`
	Build       airBuild `toml:"build"`
	Proxy       struct {
		Enabled   bool `toml:"enabled"`
		ProxyPort int  `toml:"proxy_port"`
		AppPort   int  `toml:"app_port"`
	} `toml:"proxy"`
}

type airCommands struct {
	PreCmd     []string `toml:"pre_cmd"`
	Cmd        string   `toml:"cmd"`
	PostCmd    []string `toml:"post_cmd"`
	Bin        string   `toml:"bin"`
	Entrypoint any      `toml:"entrypoint"`
	FullBin    string   `toml:"full_bin"`
	ArgsBin    []string `toml:"args_bin"`
}

type airFilter struct {
	IncludeDir   []string `toml:"include_dir"`
	IncludeExt   []string `toml:"include_ext"`
	IncludeFile  []string `toml:"include_file"`
	ExcludeRegex []string `toml:"exclude_regex"`
}

type airRule struct {
	airFilter
	Name string `toml:"name"`
	Cmd  string `toml:"cmd"`
}

type airBuild struct {
	airCommands
	airFilter
	ExcludeDir    []string    `toml:"exclude_dir"`
	ExcludeFile   []string    `toml:"exclude_file"`
	Poll          bool        `toml:"poll"`
	PollInterval  int         `toml:"poll_interval"`
	SendInterrupt bool        `toml:"send_interrupt"`
	Rerun         bool        `toml:"rerun"`
	RerunDelay    int         `toml:"rerun_delay"`
	StopOnError   bool        `toml:"stop_on_error"`
	Rules         []airRule   `toml:"rules"`
	Linux         airCommands `toml:"linux"`
	Darwin        airCommands `toml:"darwin"`
	Windows       airCommands `toml:"windows"`
}

func (c *Config) decodeAir(src source) error {
	f := airFile{Build: airBuild{
		airFilter:  airFilter{IncludeExt: []string{"go", "tpl", "tmpl", "html"}, ExcludeRegex: []string{"_test.go"}},
		ExcludeDir: []string{"assets", "tmp", "vendor", "testdata"},
	}}
	unused, err := src.decode(&f)
	if err != nil {
		return err
	}
	if filepath.Clean(f.Root) != "." {
		if err := c.setDir(c.Path(f.Root)); err != nil {
			return report.Diagnostics{src.at(src.lineOf("root"), 1, err.Error())}
		}
	}
	b := &f.Build
	b.override(map[string]airCommands{"linux": b.Linux, "darwin": b.Darwin, "windows": b.Windows}[runtime.GOOS])
	if !isEntrypoint(b.Entrypoint) {
		return report.Diagnostics{src.at(src.lineOf("entrypoint"), 1, "build.entrypoint must be a string or a list of strings")}
	}
	if i := slices.IndexFunc(b.Rules, func(r airRule) bool { return r.Cmd == "" }); i >= 0 {
		return report.Diagnostics{src.at(src.lineOfNth("build.rules", i), 1, `build.rules needs a command in "cmd"`)}
	}
	c.Imported = true
	c.BuildDir, c.OnExit, c.StopOnError = cmp.Or(f.TmpDir, "tmp"), b.PostCmd, b.StopOnError
	c.PollInterval = time.Duration(cmp.Or(b.PollInterval, 500)) * time.Millisecond
	if b.Rerun {
		c.RerunAfter = time.Duration(cmp.Or(b.RerunDelay, 500)) * time.Millisecond
	}
	if b.SendInterrupt {
		c.StopSignal = os.Interrupt
	}
	c.Poll, c.EnvFiles = b.Poll, append(c.EnvFiles, f.EnvFiles...)
	if f.Proxy.Enabled {
		c.Port, c.AppPort = cmp.Or(f.Proxy.ProxyPort, NoPort), f.Proxy.AppPort
	}
	if err := c.airWatching(b, cmp.Or(f.TestdataDir, "testdata")); err != nil {
		return report.Diagnostics{src.at(src.lineOf("exclude_regex"), 1, err.Error())}
	}
	c.airCommands(b.airCommands)
	if len(unused) > 0 {
		c.Notices = append(c.Notices, fmt.Sprintf("%s: no effect in watchd: %s", src.name, strings.Join(keyNames(unused), ", ")))
	}
	return nil
}

func isEntrypoint(value any) bool {
	switch value.(type) {
	case nil, string, []any:
		return true
	}
	return false
}

func keyNames(keys []toml.DecodeError) []string {
	names := map[string]bool{}
	for _, e := range keys {
		if key := e.Key(); key[0] == "build" || key[0] == "proxy" {
			names[strings.Join(key, ".")] = true
		} else {
			names[key[0]] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

func (a *airCommands) override(with airCommands) {
	for field, list := range map[*[]string][]string{&a.PreCmd: with.PreCmd, &a.PostCmd: with.PostCmd, &a.ArgsBin: with.ArgsBin} {
		if list != nil {
			*field = list
		}
	}
	a.Cmd, a.Bin, a.FullBin = cmp.Or(with.Cmd, a.Cmd), cmp.Or(with.Bin, a.Bin), cmp.Or(with.FullBin, a.FullBin)
	if with.Entrypoint != nil {
		a.Entrypoint = with.Entrypoint
	}
}

// airWatching turns the filters, the rules and pre_cmd into what is watched, and into steps.
func (c *Config) airWatching(b *airBuild, testdata string) error {
	var wanted []string // the directories and files that the rules include
	for _, rule := range b.Rules {
		if rule.IncludeExt == nil && rule.IncludeDir != nil {
			rule.IncludeExt = []string{"*"}
		}
		matches, err := c.airMatcher(rule.airFilter)
		if err != nil {
			return err
		}
		c.Steps = append(c.Steps, Step{Run: rule.Cmd, Match: matches, Instead: true})
		wanted = slices.Concat(wanted, rule.IncludeDir, rule.IncludeFile)
	}
	c.Watch = slices.Concat(wanted, b.IncludeDir, b.IncludeFile)
	c.Ignore = []string{"/" + c.airName(c.BuildDir) + "/", "/" + c.airName(testdata) + "/"}

	included, err := c.airMatcher(b.airFilter)
	if err != nil {
		return err
	}
	c.Reloads = func(name string) bool {
		hidden := slices.ContainsFunc(strings.Split(path.Dir(name), "/"), func(dir string) bool { return dir[0] == '.' && strings.Trim(dir, ".") != "" })
		excluded := slices.ContainsFunc(b.ExcludeFile, func(pattern string) bool {
			matched, _ := path.Match(c.airName(pattern), name)
			return matched
		})
		return included(name) && !excluded && (c.airNames(b.IncludeFile, name) || !hidden && !c.airNames(b.ExcludeDir, name))
	}
	for _, line := range b.PreCmd {
		if line != "" {
			c.Steps = append(c.Steps, Step{Run: line, Match: c.Reloads})
		}
	}
	return nil
}

func (c *Config) airName(name string) string { return c.Name(c.Path(name)) }

// airNames reports whether a file is one of the paths, or below one.
func (c *Config) airNames(paths []string, name string) bool {
	return slices.ContainsFunc(paths, func(p string) bool {
		p = c.airName(p)
		return name == p || strings.HasPrefix(name, p+"/") || p == "." && !strings.HasPrefix(name, "../")
	})
}

func (c *Config) airMatcher(f airFilter) (func(name string) bool, error) {
	var excluded []*regexp.Regexp
	for _, pattern := range f.ExcludeRegex {
		re, err := regexp.Compile(pattern)
		if err != nil {
			return nil, fmt.Errorf("exclude_regex: %w", err)
		}
		excluded = append(excluded, re)
	}
	return func(name string) bool {
		if slices.ContainsFunc(excluded, func(re *regexp.Regexp) bool { return re.MatchString(name) }) {
			return false
		}
		hasExt := slices.ContainsFunc(f.IncludeExt, func(ext string) bool { return ext == "*" || path.Ext(name) == "."+strings.TrimPrefix(ext, ".") })
		return c.airNames(f.IncludeFile, name) || hasExt && (len(f.IncludeDir) == 0 || c.airNames(f.IncludeDir, name))
	}, nil
}

// airCommands picks the go engine where the file only builds a Go program and
// starts it, since that engine does less for most saves. Anything else is a command.
func (c *Config) airCommands(a airCommands) {
	binary := "./tmp/main"
	if runtime.GOOS == "windows" {
		binary = `tmp\main.exe`
	}
	build := cmp.Or(a.Cmd, "go build -o "+binary+" .")
	run := cmp.Or(a.Bin, binary)
	switch entry := a.Entrypoint.(type) {
	case string:
		run = cmp.Or(entry, run)
	case []any:
		var words []string
		for _, word := range entry {
			words = append(words, fmt.Sprint(word))
		}
		run = cmp.Or(shellwords.Join(words), run)
	}
	run = cmp.Or(a.FullBin, run)
	if len(a.ArgsBin) > 0 { // air joins them into the shell line as they are
		run += " " + strings.Join(a.ArgsBin, " ")
	}

	output, pkg, flags := plainGoBuild(build)
	if words, plain := shellwords.Split(run); output != "" && plain && len(words) > 0 && c.Path(words[0]) == c.Path(output) {
		c.Engine, c.Entry, c.BuildFlag, c.Args = "go", pkg, flags, words[1:]
	} else {
		c.Build, c.Run = build, run
	}
}

// plainGoBuild takes apart "go build FLAGS -o OUTPUT FLAGS PACKAGE". For any other line, output is empty.
func plainGoBuild(line string) (output, pkg string, flags []string) {
	words, plain := shellwords.Split(line)
	if !plain || len(words) < 4 || words[0] != "go" || words[1] != "build" {
		return "", "", nil
	}
	for i := 2; i < len(words); i++ {
		switch word := words[i]; {
		case pkg != "", word == "-C":
			return "", "", nil
		case !strings.HasPrefix(word, "-"):
			pkg = word
		case word == "-o" && i+1 < len(words):
			i++
			output = words[i]
		case i+1 < len(words) && (strings.HasSuffix(word, "flags") || slices.Contains([]string{"-tags", "-mod", "-modfile", "-p", "-pgo"}, word)):
			i++
			flags = append(flags, word+"="+words[i])
		default:
			flags = append(flags, word)
		}
	}
	return output, cmp.Or(pkg, "."), flags
}
