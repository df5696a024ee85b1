package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A Service is something that runs beside the main app: another app, or a command that is kept running.
type Service struct {
	Name  string            `toml:"name"`
	Dir   string            `toml:"dir"`
	Env   map[string]string `toml:"env"`
	Path  string            `toml:"path"`
	After []string          `toml:"after"`
	Watch []string          `toml:"watch"`

	// These mean what they do for the main app.
	Engine    string    `toml:"engine"`
	Entry     string    `toml:"entry"`
	Build     string    `toml:"build"`
	Run       string    `toml:"run"`
	Args      []string  `toml:"args"`
	AppPort   int       `toml:"app_port"`
	StopFirst bool      `toml:"stop_first"`
	Health    string    `toml:"health"`
	Signal    string    `toml:"signal"`
	Drain     *Duration `toml:"drain"`
	Tags      string    `toml:"tags"`
	BuildFlag []string  `toml:"build_flag"`
	EnvFile   []string  `toml:"env_file"`
}

// IsKept reports whether the service is a command that is kept running, as opposed to an app with generations.
func (s Service) IsKept() bool { return s.Run != "" && s.Build == "" && s.Engine == "" }

// ForService returns the settings of a service. It shares with the main app only what
// is about the project as a whole: env files, Go's build settings, and time limits.
func (c *Config) ForService(s Service) *Config {
	shared := &Config{
		Dir: c.Dir, outerDirs: c.outerDirs, EnvFile: c.EnvFile, NoEnvFile: c.NoEnvFile, Production: c.Production, Auto: c.Auto,
		Drain: c.Drain, Stuck: c.Stuck, Signal: c.Signal, Tags: c.Tags, BuildFlag: c.BuildFlag, Debug: c.Debug, DirectBuild: c.DirectBuild,
		PatchLink: c.PatchLink, Optimize: c.Optimize,
	}
	d := shared.In(c.Path(s.Dir))
	d.Engine, d.Entry, d.Build, d.Run, d.Args, d.Env = s.Engine, s.Entry, s.Build, s.Run, s.Args, maps.Clone(s.Env)
	d.AppPort, d.StopFirst, d.Health, d.After, d.KeepRunning = s.AppPort, s.StopFirst, s.Health, s.After, s.IsKept()
	d.Signal, d.Tags, d.BuildFlag = cmp.Or(s.Signal, d.Signal), cmp.Or(s.Tags, d.Tags), append(d.BuildFlag, s.BuildFlag...)
	if s.Drain != nil {
		d.Drain = *s.Drain
	}
	if len(s.EnvFile) > 0 {
		d.EnvFile, d.NoEnvFile = s.EnvFile, false
	}
	if len(s.Watch) > 0 { // people write these from either directory
		d.Triggers = []Step{{Dir: d.Dir, Watch: s.Watch}, {Dir: c.Dir, Watch: s.Watch}}
	}
	return d
}

var serviceName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.:-]*$`)

// validateServices returns a [tableError] for the first service that is wrong.
func (c *Config) validateServices() error {
	for i, s := range c.Services {
		if err := c.validateService(s, c.Services[:i]); err != nil {
			return tableError{err, i}
		}
	}
	for i, s := range c.Services {
		if chain := c.waitsFor(s.Name, []string{s.Name}); chain != nil {
			return tableError{fmt.Errorf("%q waits for itself: %s", s.Name, strings.Join(chain, " after ")), i}
		}
	}
	return nil
}

func (c *Config) validateService(s Service, earlier []Service) error {
	switch {
	case s.Name == "":
		return errors.New(`needs a "name"`)
	case !serviceName.MatchString(s.Name):
		return fmt.Errorf("name %q may have only letters, digits and _ . : -", s.Name)
	case slices.ContainsFunc(earlier, func(e Service) bool { return e.Name == s.Name }):
		return fmt.Errorf("name %q is used twice", s.Name)
	case s.Entry == "" && s.Run == "" && s.Engine == "":
		return fmt.Errorf(`%q needs an "entry" to build, or a command in "run"`, s.Name)
	case s.Entry != "" && s.Run != "":
		return fmt.Errorf(`%q has both "entry" and "run"; keep one`, s.Name)
	case s.Dir != "" && !paths.IsDir(c.Path(s.Dir)):
		return fmt.Errorf("%q is to run in %s, which is not a directory", s.Name, s.Dir)
	case s.Path != "" && (s.Path[0] != '/' || strings.HasPrefix(s.Path+"/", "/_watchd/")):
		return fmt.Errorf(`%q needs a path such as "/api", outside /_watchd`, s.Name)
	case s.Path != "" && (c.Proxy[s.Path] != nil || slices.ContainsFunc(earlier, func(e Service) bool { return e.Path != "" && samePrefix(e.Path, s.Path) })):
		return fmt.Errorf("%q has the path %s, which is taken already", s.Name, s.Path)
	}
	if err := c.checkAfter(s.After); err != nil {
		return fmt.Errorf("%q: after %w", s.Name, err)
	}
	own := c.ForService(s)
	own.After, own.Cycles, own.Port = nil, 1, c.Port
	own.Steps = []Step{{Run: "its own patterns", Watch: s.Watch}}
	if key, err := own.validate(); key == "step" {
		return fmt.Errorf("%q %w", s.Name, err)
	} else if err != nil {
		return fmt.Errorf("%q: %s %w", s.Name, key, err)
	}
	return nil
}

func samePrefix(a, b string) bool { return strings.TrimSuffix(a, "/") == strings.TrimSuffix(b, "/") }

// checkAfter returns the rest of a sentence about a list that names an unknown service.
func (c *Config) checkAfter(names []string) error {
	for _, name := range names {
		if !slices.ContainsFunc(c.Services, func(s Service) bool { return s.Name == name }) {
			return fmt.Errorf("names %q, and there is no such service", name)
		}
	}
	return nil
}

// waitsFor extends a chain of services, each after the next, until it comes back to name. It returns nil if it never does.
func (c *Config) waitsFor(name string, chain []string) []string {
	last := slices.IndexFunc(c.Services, func(s Service) bool { return s.Name == chain[len(chain)-1] })
	for _, next := range c.Services[last].After {
		longer := append(slices.Clone(chain), next)
		if next == name {
			return longer
		}
		if !slices.Contains(chain, next) {
			if found := c.waitsFor(name, longer); found != nil {
				return found
			}
		}
	}
	return nil
}
