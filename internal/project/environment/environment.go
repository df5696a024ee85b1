// Package environment works out the variables that an app and its tools get.
package environment

import (
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/dotenv"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A Source reads the environment anew at each call. It is safe for concurrent use.
//
// From weakest to strongest, its layers are: the env files, the real environment, and
// the variables that the project's script or service sets.
type Source struct {
	config   *config.Config
	notice   func(format string, args ...any)
	reported sync.Map // the skipped lines that the user has been told of
}

// New returns the source for an app's settings. It tells notice, once, of each line that it cannot read.
func New(cfg *config.Config, notice func(format string, args ...any)) *Source {
	return &Source{config: cfg, notice: notice}
}

// ForTools returns the environment of steps, builds and bundles. It has every env file in it.
func (s *Source) ForTools() (map[string]string, error) {
	if s.config.EnvOnlyForApp {
		return s.read(s.config.EnvFiles(), actual())
	}
	return s.complete()
}

// complete returns the environment with all of its layers.
func (s *Source) complete() (map[string]string, error) {
	return s.read(s.config.EnvFiles(), s.outer())
}

// outer returns the layers that beat the env files.
func (s *Source) outer() map[string]string {
	env := actual()
	maps.Copy(env, s.config.Env)
	return env
}

// ForApp returns the app's environment. An app that loads env files by itself gets only those that
// were named for it. Loaders keep a variable that is set, so any others would hide what the app reads.
func (s *Source) ForApp() (map[string]string, error) {
	if !s.config.AppLoadsEnv {
		return s.complete()
	}
	env, err := s.read(s.config.NamedEnvFiles(), s.outer())
	if err != nil {
		return nil, err
	}
	return env, s.addPortReferences(env)
}

// addPortReferences sets the variables that are made from PORT, such as a base URL.
// The app's own loader would make them from its private port.
func (s *Source) addPortReferences(env map[string]string) error {
	usual, err := s.complete()
	if err != nil {
		return err
	}
	outer := actual()
	outer["PORT"] = "another port"
	maps.Copy(outer, s.config.Env)
	changed, err := s.read(s.config.EnvFiles(), outer)
	for name, value := range changed {
		if _, set := env[name]; !set && name != "PORT" && usual[name] != value {
			env[name] = usual[name]
		}
	}
	return err
}

// Port returns PORT as the project sets it, such as "8080" or ":8080", or "" if it does not.
func (s *Source) Port() string {
	env, _ := s.complete() // an error is reported when the app is loaded
	return strings.TrimSpace(env["PORT"])
}

// ExamplePort returns PORT as the project's sample env file has it. That shows its form where no real value does.
func (s *Source) ExamplePort() string {
	values, _, _ := dotenv.Read(s.config.Dir, []string{".env.sample", ".env.example"}, s.config.EnvDialect, nil)
	return strings.TrimSpace(values["PORT"])
}

func (s *Source) read(files []string, outer map[string]string) (map[string]string, error) {
	env, skipped, err := dotenv.Read(s.config.Dir, files, s.config.EnvDialect, outer)
	if err != nil {
		return nil, err
	}
	for _, line := range skipped {
		if _, told := s.reported.LoadOrStore(line, true); !told {
			s.notice("%s:%d is skipped: %s", line.File, line.Line, line.Message)
		}
	}
	maps.Copy(env, outer)
	env["WATCHD"] = "1"
	addPackageBinaries(env, s.config.Dir)
	return env, nil
}

func actual() map[string]string {
	env := map[string]string{}
	for _, entry := range os.Environ() {
		if key, value, _ := strings.Cut(entry, "="); key != "" {
			env[key] = value
		}
	}
	return env
}

// addPackageBinaries puts node_modules/.bin of dir and of its parents first on PATH, as npm does for scripts.
func addPackageBinaries(env map[string]string, dir string) {
	key := "PATH"
	for name := range env {
		if runtime.GOOS == "windows" && strings.EqualFold(name, key) { // usually "Path"
			key = name
		}
	}
	var entries []string
	for _, parent := range paths.Upward(dir) {
		if bin := filepath.Join(parent, "node_modules", ".bin"); paths.IsDir(bin) {
			entries = append(entries, bin)
		}
	}
	if len(entries) > 0 {
		env[key] = strings.Join(slices.Concat(entries, filepath.SplitList(env[key])), string(filepath.ListSeparator))
	}
}
