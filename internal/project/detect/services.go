package detect

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellline"
)

// addService adds one that the user has asked for, or that detection has found. The name gets a number if it is taken.
func (p *Plan) addService(service App, name string) {
	service.Name = name
	for n := 2; p.service(service.Name) != nil; n++ {
		service.Name = fmt.Sprint(name, "-", n)
	}
	p.Services = append(p.Services, service)
}

func (p *Plan) service(name string) *App {
	if i := slices.IndexFunc(p.Services, func(s App) bool { return s.Name == name }); i >= 0 {
		return &p.Services[i]
	}
	return nil
}

// addNamedServices adds those of [[service]] and --with.
func (p *Plan) addNamedServices(cfg *config.Config) error {
	for _, s := range cfg.Services {
		app, err := findApp(cfg.ForService(s))
		if err != nil {
			return fmt.Errorf("service %s: %w", s.Name, err)
		}
		if s.Path != "" {
			app.Routes = []Route{{Prefix: s.Path}}
		}
		p.addService(app, s.Name)
	}
	for _, line := range cfg.With {
		p.addService(keptCommand(cfg, cfg.Dir, line, "runs `"+line+"`"), nameOfCommand(line))
	}
	return nil
}

// keptCommand describes a shell line that is kept running in dir.
func keptCommand(cfg *config.Config, dir, line, why string) App {
	return App{Config: cfg.ForService(config.Service{Dir: dir, Run: line}), Engine: "command", Why: why}
}

var notInName = regexp.MustCompile(`[^\pL\pN_.:-]+`)

// nameOfCommand makes a service's name from the program, the npm script or the Go package that a line runs.
func nameOfCommand(line string) string {
	calls := shellline.Calls(line)
	if len(calls) == 0 {
		return "service"
	}
	call := calls[max(0, slices.IndexFunc(calls, func(c shellline.Command) bool { return c.Words[0] != "cd" }))]
	name, args := tasks.Command{Command: call}.Program()
	if len(args) > 1 && args[0] == "run" {
		name = path.Base(strings.TrimSuffix(args[1], "/main.go"))
	}
	return cmp.Or(strings.Trim(notInName.ReplaceAllString(name, "-"), "-."), "service")
}

// separateDirs keeps a save in a service's own directory from restarting the other apps, unless their builds read the file.
func (p *Plan) separateDirs() {
	for _, app := range p.Apps() {
		for _, other := range p.Services {
			if dir := other.Config.Dir; isBelow(dir, app.Config.Dir) && !other.Config.KeepRunning {
				app.Config.AddForeign(func(path string) bool { return paths.Within(path, dir) })
			}
		}
	}
}

// markAwaited has a start wait longer for the services that others come after, since those are usually servers.
func (p *Plan) markAwaited() {
	for _, app := range p.Apps() {
		for _, name := range app.Config.After {
			if awaited := p.service(name); awaited != nil && awaited.Config.KeepRunning {
				awaited.Config.ExpectsListener = true
			}
		}
	}
}

// dropFoundTwins removes the services that detection has found, and that the user runs in their own way: one
// of the same name, or a front end if a service of theirs runs in its directory or starts its tool.
func (p *Plan) dropFoundTwins(cfg *config.Config) {
	named := slices.Clone(cfg.Services)
	for _, line := range cfg.With {
		named = append(named, config.Service{Run: line})
	}
	p.Services = slices.DeleteFunc(p.Services, func(found App) bool {
		isTwin := slices.ContainsFunc(named, func(s config.Service) bool {
			dir := cfg.Path(s.Dir)
			runsTool := slices.ContainsFunc(tasks.Read(dir).Expand(s.Run), func(c tasks.Command) bool {
				name, _ := c.Program()
				return name == found.tool.Program
			})
			inItsDir := found.Config.Dir != cfg.Dir && (dir == found.Config.Dir || strings.Contains(s.Run, cfg.Name(found.Config.Dir)))
			return s.Name == found.Name || s.Run != "" && s.Run == found.Config.Run || found.tool.FrontEnd && s.Run != "" && (runsTool || inItsDir)
		})
		if isTwin && found.tool.FrontEnd {
			p.Main.Routes = nil
		}
		return isTwin
	})
}
