// Package detect looks at a project, and returns a plan for running it as plain data.
package detect

import (
	"cmp"
	"errors"
	"fmt"
	"go/build"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A Plan says how a project is run.
type Plan struct {
	Main App
	// Files are those whose change calls for a new plan.
	Files []string
	// Notices are for the user to read once.
	Notices []string
}

// An App is something that watchd builds and runs in generations.
type App struct {
	// Engine is the name of its engine, and Why the reason for that choice.
	Engine, Why string
	// Entry is the Go package, the script or the page. It is empty for the command engine.
	Entry string
	// Wrangler is zero unless the app is a Cloudflare Worker.
	Wrangler wrangler.File
}

// Look makes the plan for a project. It follows the settings, and detects from the project's files what they
// leave open.
func Look(cfg *config.Config) (Plan, error) {
	app, err := findApp(cfg)
	if err != nil {
		return Plan{}, err
	}
	plan := Plan{Main: app, Notices: cfg.Notices}
	if app.Engine == "script" || app.Engine == "node" {
		for _, name := range wrangler.Names() {
			plan.Files = append(plan.Files, cfg.Path(name))
		}
	}
	if w := app.Wrangler; len(w.Unsupported) > 0 {
		plan.Notices = append(plan.Notices, fmt.Sprintf("%s has bindings that watchd lacks, so they are undefined in env: %s", w.Name, strings.Join(w.Unsupported, ", ")))
	}
	return plan, nil
}

func findApp(cfg *config.Config) (App, error) {
	name := cfg.Engine
	switch {
	case cfg.Run != "" && (name == "" || name == "command"):
		return App{Engine: "command", Why: "runs `" + cfg.Run + "`"}, nil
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
	}{{[]string{"go"}, goProgram}, {[]string{"script", "node"}, scriptApp}, {[]string{"static"}, staticSite}} {
		if name != "" && !slices.Contains(kind.engines, name) {
			continue
		}
		f, err := kind.look(cfg)
		if err != nil || f.Entry != "" {
			f.Engine = cmp.Or(name, kind.engines[0])
			if err == nil && f.Engine == "script" && cfg.Engine == "" {
				if why := whyNode(cfg.Dir, cfg.Path(f.Entry)); why != "" {
					f.Engine, f.Why = "node", f.Why+", and "+why
				}
			}
			if cfg.Imported {
				f.Why += ", from " + cfg.Name(cfg.File)
			}
			return f, err
		}
	}
	if name == "static" {
		return App{Engine: name, Entry: "index.html", Why: "serves the folder"}, nil
	}
	return App{}, nothingFound(cfg, name)
}

func engineOf(cfg *config.Config, entry string) string {
	switch ext := filepath.Ext(entry); {
	case ext == ".html" || ext == ".htm", paths.IsFile(cfg.Path(entry+"/index.html")) && !isGoMain(cfg, entry):
		return "static"
	case ext != ".go" && filekind.IsCode(entry):
		return "script"
	}
	return "go"
}

func isGoMain(cfg *config.Config, dir string) bool {
	context := build.Default
	context.BuildTags = strings.FieldsFunc(cfg.Tags, func(r rune) bool { return r == ',' || r == ' ' })
	p, _ := context.ImportDir(cfg.Path(dir), 0) // a package with a broken file is still a program
	return p.Name == "main" && len(p.GoFiles)+len(p.CgoFiles)+len(p.InvalidGoFiles) > 0
}

func goProgram(cfg *config.Config) (App, error) {
	if entry := cfg.Entry; entry != "" {
		if _, err := os.Stat(cfg.Path(entry)); err == nil && !filepath.IsAbs(entry) && !strings.HasPrefix(entry, ".") {
			entry = "./" + entry // or the go command takes it for an import path
		}
		return App{Entry: entry, Why: "builds " + entry}, nil
	}
	if isGoMain(cfg, ".") {
		return App{Entry: ".", Why: "found a Go main package"}, nil
	}
	var programs []string
	entries, _ := os.ReadDir(cfg.Path("cmd"))
	for _, dir := range append([]string{""}, names(entries)...) {
		dir = strings.TrimSuffix("./cmd/"+dir, "/")
		if isGoMain(cfg, dir) {
			programs = append(programs, dir)
		}
	}
	switch len(programs) {
	case 0:
		return App{}, nil
	case 1:
		return App{Entry: programs[0], Why: "found a Go main package in " + programs[0]}, nil
	}
	return App{}, fmt.Errorf("found %d Go programs: %s. Choose one, as in --entry %s", len(programs), strings.Join(programs, ", "), programs[0])
}

func names(entries []os.DirEntry) (all []string) {
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") {
			all = append(all, e.Name())
		}
	}
	return all
}

func staticSite(cfg *config.Config) (App, error) {
	pages := []string{"index.html", "public/index.html"}
	if cfg.Entry != "" {
		pages = []string{cfg.Entry, cfg.Entry + "/index.html"}
	}
	for _, page := range pages {
		if paths.IsFile(cfg.Path(page)) {
			return App{Entry: page, Why: "found " + page}, nil
		}
	}
	if cfg.Entry != "" {
		return App{}, fmt.Errorf("--entry: there is no page %s", cfg.Entry)
	}
	return App{}, nil
}

func nothingFound(cfg *config.Config, name string) error {
	entries, _ := os.ReadDir(cfg.Dir)
	saw := "it is empty"
	if all := names(entries); len(all) > 8 {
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
