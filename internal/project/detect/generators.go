package detect

import (
	"path"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// addGenerators has watchd run the generators that the project uses, unless one of its own commands does.
func (p *Plan) addGenerators(cfg *config.Config) {
	main := p.Main.Config
	if p.Main.tool.FrontEnd || cfg.Engine == "static" || cfg.Engine == "script" {
		return
	}
	project := tools.Project{Dir: main.Dir, Tasks: tasks.Read(main.Dir)}
	for name := range paths.Sources(main.Dir) {
		// A front end's own tool compiles its stylesheets.
		if !main.IsForeign(main.Path(name)) || path.Ext(name) != ".css" {
			project.Files = append(project.Files, name)
		}
	}
	own := p.ownCommands(project.Tasks)
	var steps []config.Step
	for _, generator := range tools.Generators() {
		if slices.ContainsFunc(own, generator.IsRunBy) {
			continue
		}
		use := generator.Find(project)
		if use.Found != "" {
			p.Generators = append(p.Generators, generator.Name+": "+use.Found)
		}
		main.Notices = append(main.Notices, use.Notices...)
		dependOn(main, use.Files...)
		switch w := use.Watcher; {
		case use.Step != nil:
			steps = append(steps, *use.Step)
		case w == nil:
		case cfg.Production:
			steps = append(steps, config.Step{Run: w.Once, Dir: w.Dir, Missing: w.Missing})
		default:
			p.addWatcher(cfg, generator.Name, w)
		}
	}
	main.Steps = slices.Concat(main.Steps, steps)
}

// addWatcher keeps a generator of a stylesheet running. The main app starts once that has written its output.
func (p *Plan) addWatcher(cfg *config.Config, name string, w *tools.Watcher) {
	main := p.Main.Config
	if w.Missing != "" {
		// With the output committed, the app can run until the input changes.
		input, _ := filepath.Rel(w.Dir, w.Input)
		main.Steps = append(main.Steps, config.Step{Run: w.Once, Dir: w.Dir, Watch: []string{filepath.ToSlash(input)}, Missing: w.Missing, UpToDate: paths.IsFile(w.Output)})
		return
	}
	service := keptCommand(cfg, w.Dir, w.Run, "")
	service.Config.ReadyText = w.ReadyText
	p.addService(service, name)
	main.After = append(slices.Clone(main.After), p.Services[len(p.Services)-1].Name)
	main.Stylesheets = append(main.Stylesheets, w.Output)
	main.AddForeign(func(path string) bool { return path == w.Input })
}

// ownCommands returns all that the plan runs already, with calls of tasks resolved.
func (p *Plan) ownCommands(set tasks.Set) (all []tasks.Command) {
	for _, app := range p.Apps() {
		lines := []string{app.Config.Build, app.Config.ReplacedBuild, app.Config.Run}
		for _, step := range app.Config.Steps {
			lines = append(lines, step.Run)
		}
		own := set
		if app.Config.Dir != p.Main.Config.Dir {
			own = tasks.Read(app.Config.Dir)
		}
		for _, line := range lines {
			all = append(all, own.Expand(line)...)
		}
	}
	return all
}
