package config

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/internal/report"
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
		c.Signal = "INT"
	}
	c.Poll, c.ProjectEnvFiles = b.Poll, f.EnvFiles
	if f.Proxy.Enabled {
		c.Port, c.AppPort = cmp.Or(f.Proxy.ProxyPort, NoPort), f.Proxy.AppPort
	}
	c.airCommands(b.airCommands)
	c.goBuild = c.readGoBuild()
	if err := c.airWatching(b, cmp.Or(f.TestdataDir, "testdata")); err != nil {
		return report.Diagnostics{src.at(src.lineOf("exclude_regex"), 1, err.Error())}
	}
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
