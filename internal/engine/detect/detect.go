// Package detect picks the engine for a project. Nothing else tells engines apart.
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

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/command"
	"github.com/watchd-dev/watchd/internal/engine/golang"
	"github.com/watchd-dev/watchd/internal/engine/node"
	"github.com/watchd-dev/watchd/internal/engine/script"
	"github.com/watchd-dev/watchd/internal/engine/static"
)

// A Finding is what a project turns out to be.
type Finding struct {
	Engine, Entry, Why string

	worker  *engine.Worker
	files   []string
	notices []string
}

// Pick makes the engine for a project.
func Pick(setup engine.Setup) (engine.Choice, error) {
	f, err := Look(setup.Config)
	if err != nil {
		return engine.Choice{}, err
	}
	choice := engine.Choice{Why: f.Why, Files: f.files, Notices: f.notices}
	switch f.Engine {
	case "command":
		choice.Engine = command.New(setup)
	case "go":
		choice.Engine = golang.New(setup, f.Entry)
	case "static":
		choice.Engine = static.New(setup, setup.Config.Path(f.Entry))
	default:
		choice.Engine, err = javaScript(setup, f)
	}
	return choice, err
}

func javaScript(setup engine.Setup, f Finding) (engine.Engine, error) {
	named := setup.Config.Engine != ""
	if f.Engine == "node" {
		if e, err := node.New(setup, f.worker); err == nil {
			return e, nil
		} else if named {
			return nil, fmt.Errorf("the node engine needs Node.js 20.6 or later, and %w", err)
		}
	}
	if named {
		return script.New(setup, f.worker), nil
	}
	return newAutomatic(setup, f.worker), nil // without Node.js, its compile names the import
}

// Look follows the settings, and looks at the project for what they leave open.
func Look(cfg *config.Config) (Finding, error) {
	name := cfg.Engine
	switch {
	case cfg.Run != "" && (name == "" || name == "command"):
		return Finding{Engine: "command", Why: "runs `" + cfg.Run + "`"}, nil
	case cfg.Run != "" && cfg.Air.Matches == nil:
		return Finding{}, fmt.Errorf("--run selects the command engine, so it cannot go with --engine %s", name)
	case name == "command":
		return Finding{}, errors.New("the command engine needs --run")
	case cfg.Build != "" && cfg.Air.Matches == nil:
		return Finding{}, errors.New("--build needs --run; for a generator, add a [[step]] to " + config.FileName)
	case name == "" && cfg.Entry != "":
		name = engineOf(cfg, cfg.Entry)
	}

	for _, kind := range []struct {
		engines []string
		look    func(*config.Config) (Finding, error)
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
			if cfg.Air.Matches != nil {
				f.Why += ", from " + cfg.Name(cfg.File)
			}
			return f, err
		}
	}
	if name == "static" {
		return Finding{Engine: name, Entry: "index.html", Why: "serves the folder"}, nil
	}
	return Finding{}, nothingFound(cfg, name)
}

func engineOf(cfg *config.Config, entry string) string {
	switch ext := filepath.Ext(entry); {
	case ext == ".html" || ext == ".htm", isFile(cfg.Path(entry+"/index.html")) && !isGoMain(cfg, entry):
		return "static"
	case ext != ".go" && engine.IsCode(entry):
		return "script"
	}
	return "go"
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func isGoMain(cfg *config.Config, dir string) bool {
	context := build.Default
	context.BuildTags = strings.FieldsFunc(cfg.Tags, func(r rune) bool { return r == ',' || r == ' ' })
	p, _ := context.ImportDir(cfg.Path(dir), 0) // one with a broken file is still a program
	return p.Name == "main" && len(p.GoFiles)+len(p.CgoFiles)+len(p.InvalidGoFiles) > 0
}

func goProgram(cfg *config.Config) (Finding, error) {
	if entry := cfg.Entry; entry != "" {
		if _, err := os.Stat(cfg.Path(entry)); err == nil && !filepath.IsAbs(entry) && !strings.HasPrefix(entry, ".") {
			entry = "./" + entry // or the go command takes it for an import path
		}
		return Finding{Entry: entry, Why: "builds " + entry}, nil
	}
	if isGoMain(cfg, ".") {
		return Finding{Entry: ".", Why: "found a Go main package"}, nil
	}
	var programs []string
	entries, _ := os.ReadDir(cfg.Path("cmd"))
	for _, dir := range append([]string{""}, names(entries)...) {
		if dir = strings.TrimSuffix("./cmd/"+dir, "/"); isGoMain(cfg, dir) {
			programs = append(programs, dir)
		}
	}
	switch len(programs) {
	case 0:
		return Finding{}, nil
	case 1:
		return Finding{Entry: programs[0], Why: "found a Go main package in " + programs[0]}, nil
	}
	return Finding{}, fmt.Errorf("found %d Go programs: %s. Choose one, as in --entry %s", len(programs), strings.Join(programs, ", "), programs[0])
}

func names(entries []os.DirEntry) (all []string) {
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") {
			all = append(all, e.Name())
		}
	}
	return all
}

func staticSite(cfg *config.Config) (Finding, error) {
	pages := []string{"index.html", "public/index.html"}
	if cfg.Entry != "" {
		pages = []string{cfg.Entry, cfg.Entry + "/index.html"}
	}
	for _, page := range pages {
		if isFile(cfg.Path(page)) {
			return Finding{Entry: page, Why: "found " + page}, nil
		}
	}
	if cfg.Entry != "" {
		return Finding{}, fmt.Errorf("--entry: there is no page %s", cfg.Entry)
	}
	return Finding{}, nil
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
