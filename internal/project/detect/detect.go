// Package detect looks at a project, and returns a plan for running it as plain data.
//
// The project has already said how it runs, in its scripts, env files and the settings
// of other tools. The plan follows that, and guesses only where the project is silent.
package detect

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A Plan says how a project is run.
type Plan struct {
	Main     App
	Services []App
	// Files are those whose change calls for a new plan.
	Files []string
	// Notices are for the user to read once.
	Notices []string
	// Generators says, for each that watchd has found, when it runs.
	Generators []string

	frontEndName string // set if a Procfile has the front end
}

// An App is something that watchd runs: the main app, or a service.
type App struct {
	// Name is that of a service. It is empty for the main app.
	Name string
	// Config is the settings, with what the project says of this app filled in. Its Dir is where the app runs.
	Config *config.Config
	// Engine is the name of its engine, and Why the reason for that choice.
	Engine, Why string
	// Entry is the Go package, the script or the page, relative to Config.Dir. It is empty for the command engine.
	Entry string
	// Wrangler is zero unless the app is a Cloudflare Worker.
	Wrangler wrangler.File
	// Launch is zero unless a script of package.json starts the app.
	Launch npm.Launch
	// Routes are its paths. Without any, only the main app gets requests: all that nothing else claims.
	Routes []Route
	// Ports are those that the project names for the app, and on which watchd listens in its place.
	Ports []int

	tool tools.Server // zero unless one of the project's own tools runs the app
}

func (a App) found() bool { return a.Engine != "" }

// A Route sends the paths below a prefix to an app.
type Route struct {
	Prefix string
	// Strip removes the prefix from the path.
	Strip bool
}

// Apps lists the main app, and then the services.
func (p *Plan) Apps() []*App {
	all := []*App{&p.Main}
	for i := range p.Services {
		all = append(all, &p.Services[i])
	}
	return all
}

// Look follows the settings, and looks at the project for what they leave open.
func Look(cfg *config.Config) (plan Plan, err error) {
	// A project that has named its app keeps it, and gets no services that it has not asked for.
	isNamed := cfg.NamedApp || !cfg.Imported && cfg.Engine+cfg.Entry+cfg.Run != ""
	if cfg.Auto && !isNamed {
		plan, err = findStack(cfg)
	} else {
		plan.Main, err = findApp(cfg.Clone())
	}
	if err != nil {
		return Plan{}, err
	}
	plan.dropFoundTwins(cfg)
	if err := plan.addNamedServices(cfg); err != nil {
		return Plan{}, err
	}
	plan.leaveFilesToVite(cfg)
	if cfg.Auto {
		plan.addGenerators(cfg)
		plan.shortenBuild(cfg)
	}
	plan.separateDirs()
	for _, app := range plan.Apps() {
		describeBehaviour(app)
		nameLimits(*app)
		dependOn(app.Config, app.Config.BuildFiles...)
		for _, path := range app.Config.NamedEnvFiles() {
			if !paths.IsFile(path) {
				notice(app.Config, "there is no env file %s", cfg.Name(path))
			}
		}
		plan.Files = append(plan.Files, app.Config.Files...)
		for _, line := range app.Config.Notices {
			if app.Name != "" {
				line = app.Name + ": " + line
			}
			plan.Notices = append(plan.Notices, line)
		}
	}
	plan.markAwaited()
	return plan, nil
}

// findApp may change cfg, which becomes the app's own.
func findApp(cfg *config.Config) (App, error) {
	name := cfg.Engine
	switch {
	case cfg.Run != "" && (name == "" || name == "command"):
		return App{Config: cfg, Engine: "command", Why: "runs `" + cfg.Run + "`"}, nil
	case cfg.Run != "":
		return App{}, fmt.Errorf("--run selects the command engine, so it cannot go with --engine %s", name)
	case name == "command":
		return App{}, errors.New("the command engine needs --run")
	case cfg.Build != "":
		return App{}, errors.New("--build needs --run; for a generator, add a [[step]] to " + config.FileName)
	case name == "" && cfg.Entry != "":
		name = engineOf(cfg, cfg.Entry)
	}

	for _, kind := range []struct {
		engines []string
		look    func(*config.Config) (App, error)
	}{
		{[]string{"go"}, usualGoProgram}, {[]string{"script", "node"}, scriptApp}, {[]string{"static"}, staticSite}, {[]string{"go"}, anyGoProgram},
	} {
		if name != "" && !slices.Contains(kind.engines, name) {
			continue
		}
		app, err := kind.look(cfg.Clone())
		if err != nil || app.found() {
			if cfg.Imported && cfg.Engine == "go" {
				app.Why += ", from " + cfg.Name(cfg.File)
			}
			return app, err
		}
	}
	if name == "static" {
		return App{Config: cfg, Engine: name, Entry: "index.html", Why: "serves the folder"}, nil
	}
	return App{}, nothingFoundError{nothingFound(cfg, name)}
}

// engineOf tells from an entry which kind of engine it is for.
func engineOf(cfg *config.Config, entry string) string {
	switch ext := filepath.Ext(entry); {
	case filekind.IsPage(entry), paths.IsFile(cfg.Path(entry+"/index.html")) && !goproject.NewFinder(cfg.Tags).IsProgram(cfg.Path(entry)):
		return "static"
	case ext != ".go" && filekind.IsCode(entry), ext == "" && paths.IsFile(cfg.Path(entry)):
		return "script"
	}
	return "go"
}

func staticSite(cfg *config.Config) (App, error) {
	pages := []string{"index.html", "public/index.html"}
	if cfg.Entry != "" {
		pages = []string{cfg.Entry, cfg.Entry + "/index.html"}
	}
	for _, page := range pages {
		if paths.IsFile(cfg.Path(page)) {
			return App{Config: cfg, Engine: "static", Entry: page, Why: "found " + page}, nil
		}
	}
	if cfg.Entry != "" {
		return App{}, fmt.Errorf("--entry: there is no page %s", cfg.Entry)
	}
	return App{}, nil
}

// A nothingFoundError says that the project has no app in any of the usual places.
type nothingFoundError struct{ error }

func nothingFound(cfg *config.Config, name string) error {
	var all []string
	entries, _ := sharedfile.ReadDir(cfg.Dir)
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") {
			all = append(all, e.Name())
		}
	}
	saw := "it is empty"
	if len(all) > 8 {
		saw = fmt.Sprintf("it has %s and %d more", strings.Join(all[:8], ", "), len(all)-8)
	} else if len(all) > 0 {
		saw = "it has " + strings.Join(all, ", ")
	}
	if name != "" {
		return fmt.Errorf("found nothing for the %s engine in %s: %s. Name the program with --entry", name, cfg.Dir, saw)
	}
	return fmt.Errorf("found no Go main package, server script or index.html in %s: %s. "+
		"Name a file or package with --entry, an engine with --engine, or a command with --run", cfg.Dir, saw)
}

// notice adds a line for the user to the app's settings, from where it reaches the plan.
func notice(cfg *config.Config, format string, args ...any) {
	cfg.Notices = append(cfg.Notices, fmt.Sprintf(format, args...))
}

// dependOn has a change to any of the named files, in the app's directory, call for a new plan.
func dependOn(cfg *config.Config, names ...string) {
	cfg.Files = slices.Clone(cfg.Files)
	for _, name := range names {
		cfg.Files = append(cfg.Files, cfg.Path(name))
	}
}
