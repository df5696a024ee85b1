// Package config gathers the settings: defaults, then watchd.toml or .air.toml,
// then flags.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/watchd-dev/watchd/internal/project/dotenv"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

const (
	// FileName is watchd's own file.
	FileName = "watchd.toml"
	// DefaultPort is the first port that is tried.
	DefaultPort = 5180
	// NoPort is the value of Port when nobody has named one.
	NoPort = -1
)

// Config is one complete set of settings. It is not changed once it is loaded.
type Config struct {
	Port        int      `toml:"port"`
	Host        string   `toml:"host"`
	AllowHost   []string `toml:"allow_host"`
	HTTPS       bool     `toml:"https"`
	Cert        string   `toml:"cert"`
	Key         string   `toml:"key"`
	Engine      string   `toml:"engine"`
	Entry       string   `toml:"entry"`
	Build       string   `toml:"build"`
	Run         string   `toml:"run"`
	Args        []string `toml:"args"`
	AppPort     int      `toml:"app_port"`
	StopFirst   bool     `toml:"stop_first"`
	Health      string   `toml:"health"`
	Signal      string   `toml:"signal"`
	EnvFile     []string `toml:"env_file"`
	NoEnvFile   bool     `toml:"no_env_file"`
	Drain       Duration `toml:"drain"`
	Stuck       Duration `toml:"stuck"`
	Tags        string   `toml:"tags"`
	BuildFlag   []string `toml:"build_flag"`
	Debug       bool     `toml:"debug"`
	DirectBuild bool     `toml:"direct_build"`
	PatchLink   bool     `toml:"patch_link"`
	Optimize    bool     `toml:"optimize"`
	Watch       []string `toml:"watch"`
	Ignore      []string `toml:"ignore"`
	Poll        bool     `toml:"poll"`
	Auto        bool     `toml:"auto"`
	With        []string `toml:"with"`
	After       []string `toml:"after"`
	Open        bool     `toml:"open"`
	Badge       bool     `toml:"badge"`
	Stdin       bool     `toml:"stdin"`
	JSON        bool     `toml:"json"`
	Quiet       bool     `toml:"quiet"`
	Verbose     bool     `toml:"verbose"`

	Cycles    int      `toml:"cycles"`
	Paths     []string `toml:"path"`
	Report    string   `toml:"report"`
	JUnit     string   `toml:"junit"`
	Timeout   Duration `toml:"timeout"`
	MaxReload Duration `toml:"max_reload"`
	MaxGrowth int      `toml:"max_growth"`

	Steps    []Step    `toml:"step"`
	Services []Service `toml:"service"`
	Bundles  []Bundle  `toml:"bundle"`
	// Proxy has a string or a table for each prefix. [Config.Proxies] returns them in one form.
	Proxy map[string]any `toml:"proxy"`

	// Dir is the project: absolute, with links resolved.
	Dir string `toml:"-"`
	// File is the settings file that was read, if any. Files lists every place where one is looked for.
	File  string   `toml:"-"`
	Files []string `toml:"-"`
	// Notices are for the user to read once.
	Notices []string `toml:"-"`
	// NamedApp says that a flag has named the engine, the entry or a command.
	NamedApp bool `toml:"-"`
	// Imported says that File is another tool's, and has been translated into these settings.
	Imported bool `toml:"-"`

	// The remaining settings have no key in watchd.toml. They come from other tools' files, and from detection.

	// Reloads, if set, picks the files that cause a reload, by their slash-separated path in the project.
	Reloads func(name string) bool `toml:"-"`
	// BuildDir is a directory that is made before the build command runs.
	BuildDir string `toml:"-"`
	// OnExit lists commands that run when watchd ends.
	OnExit []string `toml:"-"`
	// PollInterval is the pause between two scans when polling. Zero is the watcher's default.
	PollInterval time.Duration `toml:"-"`
	// RerunAfter, if not zero, is the pause after which an app that has ended is started again.
	RerunAfter time.Duration `toml:"-"`
	// StopOnError stops the serving generation when a build fails.
	StopOnError bool `toml:"-"`
	// Executable, if set, is the absolute path from which a Go program runs.
	Executable string `toml:"-"`
	// GoEnv has variables for the go command, as NAME=value. Of two with one name, the later holds.
	GoEnv []string `toml:"-"`
	// ReplacedBuild is air's build command, if the go engine and the steps stand in for it.
	ReplacedBuild string `toml:"-"`
	// BuildFiles are those that say what air's build command does, such as a Makefile. They need not exist.
	BuildFiles []string `toml:"-"`
	// Env has variables that beat the real environment.
	Env map[string]string `toml:"-"`
	// EnvOnlyForApp keeps Env from the steps and the build.
	EnvOnlyForApp bool `toml:"-"`
	// ProjectEnvFiles are read after the usual env files, since the project's own command reads them.
	ProjectEnvFiles []string `toml:"-"`
	// EnvDialect is how env files are read.
	EnvDialect dotenv.Dialect `toml:"-"`
	// AppLoadsEnv says that the app reads the usual env files by itself, or that its own command does not.
	AppLoadsEnv bool `toml:"-"`
	// Production picks the env files for production in place of those for development.
	Production bool `toml:"-"`
	// ExpectsListener says that the app's source suggests a server, so a start waits longer for it to listen.
	ExpectsListener bool `toml:"-"`

	// MayServeTLS says that the app's source has a call that serves TLS.
	MayServeTLS bool `toml:"-"`
	// KeepRunning says that Run follows saves by itself, or needs none. No file but a trigger restarts it, and a crash does.
	KeepRunning bool `toml:"-"`
	// Triggers restart the app when one of their inputs changes. They have no command.
	Triggers []Step `toml:"-"`
	// PortFlag, if set, is how a command is told its private port, in place of PORT.
	PortFlag string `toml:"-"`
	// UsualPort, if not zero, is where a command would listen without watchd. watchd listens there in its place.
	UsualPort int `toml:"-"`
	// AnnouncesPort says that a command prints its URL, and may open other ports before that one.
	AnnouncesPort bool `toml:"-"`
	// ReadyText, if set, is what a command that never listens prints once it is ready.
	ReadyText string `toml:"-"`
	// Stylesheets are the absolute paths of those that a service generates for the app.
	Stylesheets []string `toml:"-"`

	foreign   []func(path string) bool
	goBuild   *goBuild // set if Build and Run are air's, and build a Go program
	outerDirs []string // the directories above Dir whose env files apply too
}

// A Bundle is browser code for esbuild.
type Bundle struct {
	Entry  []string `toml:"entry"`
	Outdir string   `toml:"outdir"`
}

// Engines lists the names that Engine can have.
func Engines() []string { return []string{"script", "node", "go", "command", "static"} }

// Default returns the settings of a project with no file and no flags.
func Default() *Config {
	return &Config{
		Port: NoPort, Drain: Duration(10 * time.Second), Stuck: Duration(5 * time.Second), Badge: true, Auto: true, DirectBuild: true,
		PatchLink: true, Cycles: 20, Timeout: Duration(2 * time.Minute),
	}
}

// Load reads the settings of the project in dir, from the named file if there is
// one, and lets override change them. An error in a file is [report.Diagnostics].
func Load(dir, file string, override func(*Config) error) (*Config, error) {
	c := Default()
	if err := c.setDir(dir); err != nil {
		return nil, err
	}
	if file != "" {
		path, err := filepath.Abs(file)
		if err != nil {
			return nil, err
		}
		c.Files = []string{path}
	} else {
		for _, name := range []string{FileName, ".air.toml", ".config/air.toml"} {
			c.Files = append(c.Files, c.Path(name))
		}
	}
	for _, path := range c.Files {
		text, err := textfile.Read(path)
		if errors.Is(err, fs.ErrNotExist) && file == "" {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("read the configuration: %w", err)
		}
		c.File = path
		if err := c.decode(source{c.Name(path), text}); err != nil {
			return nil, err
		}
		break
	}
	if err := c.applyFlags(override); err != nil {
		return nil, err
	}
	if key, err := c.validate(); err != nil {
		return nil, fmt.Errorf("--%s %w", strings.ReplaceAll(key, "_", "-"), err)
	}
	return c, nil
}

func (c *Config) decode(src source) error {
	read := c.decodeOwn
	if strings.Contains(filepath.Base(src.name), "air") && strings.Contains(src.text, "[build") || filepath.Base(src.name) == ".air.toml" {
		read = c.decodeAir
	}
	if err := read(src); err != nil {
		return err
	}
	if key, err := c.validate(); err != nil {
		table, _ := errors.AsType[tableError](err)
		return report.Diagnostics{src.at(src.lineOfNth(key, table.index), 1, fmt.Sprintf("%s %v", key, err))}
	}
	return nil
}

func (c *Config) setDir(dir string) error {
	abs, err := filepath.Abs(dir)
	if err == nil {
		abs, err = paths.Resolve(abs)
	}
	if err != nil {
		return fmt.Errorf("there is no directory %q", dir)
	}
	if info, err := os.Stat(abs); err != nil || !info.IsDir() {
		return fmt.Errorf("%q is not a directory; name the project's directory, and a file with --entry", dir)
	}
	home, _ := os.UserHomeDir()
	home, _ = paths.Resolve(home)
	if abs == home || abs == filepath.Dir(abs) {
		return fmt.Errorf("%s is the root or your home directory, and every file below it would be watched; start in a project", abs)
	}
	c.Dir = abs
	return nil
}

// Path makes a path in the project absolute.
func (c *Config) Path(name string) string {
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(c.Dir, name)
}

// Name returns a path as it is shown to the user: slash-separated, and relative to the project.
func (c *Config) Name(path string) string {
	if rel, err := filepath.Rel(c.Dir, path); err == nil {
		path = rel
	}
	return filepath.ToSlash(path)
}

// IsWatched reports whether the user has named the file, or a directory above it, with --watch.
func (c *Config) IsWatched(path string) bool {
	return slices.ContainsFunc(c.Watch, func(name string) bool { return paths.Within(path, c.Path(name)) })
}

// validate checks the settings. It returns the key that is wrong, and an error that reads as a sentence when
// it follows the key.
func (c *Config) validate() (key string, err error) {
	switch {
	case c.Port < NoPort || c.Port > 65535:
		return "port", errors.New("must be between 0 and 65535")
	case c.AppPort < 0 || c.AppPort > 65535:
		return "app_port", errors.New("must be between 1 and 65535")
	case c.AppPort != 0 && c.AppPort == c.Port:
		return "app_port", errors.New("is the app's own port, so it must differ from watchd's")
	case c.Engine != "" && !slices.Contains(Engines(), c.Engine):
		return "engine", fmt.Errorf("must be one of %s, not %q", strings.Join(Engines(), ", "), c.Engine)
	case c.StopSignal() == nil:
		return "signal", fmt.Errorf("must be %s, not %q", signalNames, c.Signal)
	case c.Cert != "" && c.Key == "":
		return "cert", errors.New("needs its private key too, in --key")
	case c.Key != "" && c.Cert == "":
		return "key", errors.New("needs its certificate too, in --cert")
	case c.Cycles < 1:
		return "cycles", errors.New("must be at least 1")
	case slices.ContainsFunc(c.Paths, func(path string) bool { return !strings.HasPrefix(path, "/") }):
		return "path", errors.New(`must start with "/"`)
	case c.Health != "" && c.Health[0] != '/':
		return "health", errors.New(`must be a path, such as "/healthz"`)
	}
	for i, step := range c.Steps {
		if step.Run == "" {
			return "step", tableError{errors.New(`needs a command in "run"`), i}
		}
		for _, pattern := range step.Watch {
			if !doublestar.ValidatePattern(pattern) {
				return "step", tableError{fmt.Errorf("watches %q, which is not a valid pattern", pattern), i}
			}
		}
	}
	if err := c.validateServices(); err != nil {
		return "service", err
	}
	if err := c.checkAfter(c.After); err != nil {
		return "after", err
	}
	if slices.ContainsFunc(c.With, func(line string) bool { return strings.TrimSpace(line) == "" }) {
		return "with", errors.New("needs a command")
	}
	for i, b := range c.Bundles {
		if len(b.Entry) == 0 || b.Outdir == "" {
			return "bundle", tableError{errors.New(`needs "entry" and "outdir"`), i}
		}
	}
	if err := c.validateProxies(); err != nil {
		return "proxy", err
	}
	return "", nil
}

// A tableError is about one of several tables with the same name, counted from 0.
type tableError struct {
	error
	index int
}

// A UsageError is a wrong setting or argument, as opposed to a failure at run time.
type UsageError struct{ error }

func (e UsageError) Unwrap() error { return e.error }

// AsUsageError marks an error as a [UsageError]. It returns nil for nil.
func AsUsageError(err error) error {
	if err == nil {
		return nil
	}
	return UsageError{err}
}

// A Duration is written as in "10s".
type Duration time.Duration

// UnmarshalText parses a duration in a settings file.
func (d *Duration) UnmarshalText(text []byte) error { return d.Set(string(text)) }

// Set parses a duration in a flag.
func (d *Duration) Set(text string) error {
	parsed, err := time.ParseDuration(text)
	if err != nil || parsed < 0 {
		return errors.New(`must be a duration, such as "10s" or "500ms"`)
	}
	*d = Duration(parsed)
	return nil
}

func (d Duration) String() string { return time.Duration(d).String() }

// Type returns the name that the help text shows for the flag's value.
func (Duration) Type() string { return "duration" }
