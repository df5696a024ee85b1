package detect

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A project with several processes names them in some place: in its dev script, in its workspace,
// or by its folders. This file turns those into a main app and services.

// findStack finds the main app of a project that has not named one, and the services that go with it.
func findStack(cfg *config.Config) (Plan, error) {
	processes, err := readProcfile(cfg)
	if err != nil {
		return Plan{}, err
	}
	var plan Plan
	if len(processes) > 0 {
		plan, err = planOfProcfile(cfg, processes)
	} else {
		plan, err = planOfPackage(cfg)
	}
	if err == nil && !plan.Main.found() {
		plan.Main, err = findApp(cfg.Clone())
	}
	if plan.Main.tool.FrontEnd || errors.As(err, new(nothingFoundError)) {
		return withBackEnd(cfg, plan, err)
	}
	if err != nil {
		return plan, err
	}
	hasFrontEnd := slices.ContainsFunc(plan.Services, func(s App) bool { return s.tool.FrontEnd })
	// A Procfile lists all that is to run.
	if front, ok := findFrontEnd(cfg, plan.Main.Config.Dir); ok && !hasFrontEnd && plan.Main.Engine != "static" && (len(processes) == 0 || plan.frontEndName != "") {
		plan.addFrontEnd(cfg, front)
	}
	if len(processes) == 0 {
		plan.followDevTask(cfg)
	}
	return plan, nil
}

// withBackEnd is for a project whose own directory has only a front end, or nothing. It looks for the
// back end in subfolders. If there is none, the result is the given plan and error, or the front end alone.
func withBackEnd(cfg *config.Config, plan Plan, notFound error) (Plan, error) {
	backEnd, err := subfolderBackEnd(cfg)
	if err != nil {
		return plan, err
	}
	front, hasFrontEnd := findFrontEnd(cfg, cfg.Dir)
	switch {
	case backEnd.found():
		plan.Main = backEnd
		if hasFrontEnd {
			plan.addFrontEnd(cfg, front)
		}
	case notFound != nil && hasFrontEnd:
		if err := front.checkInstalled(cfg); err != nil {
			return plan, err
		}
		plan.Main = front.app(cfg.In(front.pkg.Dir))
	default:
		return plan, notFound
	}
	return plan, nil
}

// subfolderBackEnd finds a Go server in any subfolder, or a JavaScript one in a script or a folder with a usual name.
func subfolderBackEnd(cfg *config.Config) (App, error) {
	if serving := servers(cfg, goproject.NewFinder(cfg.Tags).Programs(cfg.Dir)); len(serving) > 0 {
		return chooseProgram(cfg.Clone(), serving)
	}
	root, _ := npm.Read(cfg.Dir) // a broken file has been reported
	for _, name := range []string{"dev:server", "dev:api", "dev:backend", "server:dev", "server", "api", "backend"} {
		if launch, err := readLaunch(root, npm.Part{Name: name}); root.Script(name) != "" && err == nil && paths.IsFile(cfg.Path(launch.Entry)) && !isCompiled(launch.Entry) {
			return withEngine(launchedApp(cfg.Clone(), launch, fmt.Sprintf("found %s in the %s script", launch.Entry, name))), nil
		}
	}
	for _, dir := range []string{"server", "backend", "api"} {
		if pkg, _ := npm.Read(cfg.Path(dir)); pkg.Exists {
			return appInFolder(cfg, pkg.Dir)
		}
	}
	return App{}, nil
}

// appInFolder finds the JavaScript app of a package in a subfolder.
func appInFolder(cfg *config.Config, dir string) (App, error) {
	app, err := scriptApp(cfg.In(dir))
	if err != nil {
		return App{}, fmt.Errorf("in %s: %w", cfg.Name(dir), err)
	}
	app.Why = fmt.Sprintf("in %s, %s", cfg.Name(dir), app.Why)
	return app, nil
}

// planOfPackage splits a workspace, or a dev script that starts several commands. The result has no main app for any other project.
func planOfPackage(cfg *config.Config) (Plan, error) {
	pkg, err := npm.Read(cfg.Dir)
	if err != nil || !pkg.Exists || cfg.Imported {
		return Plan{}, nil // a broken file is reported if it turns out to matter
	}
	if goApp, _ := usualGoProgram(cfg.Clone()); goApp.found() {
		return Plan{}, nil
	}
	var parts []npm.Part
	if name := devScript(pkg); name != "" {
		script, err := pkg.ReadScript(name)
		_, isTool := tools.ServerOf(script.Words)
		if _, launchErr := readLaunch(pkg, npm.Part{Name: name}); isTool || launchErr == nil {
			return Plan{}, nil
		}
		if err == nil && len(script.Before) == 0 {
			parts = pkg.Parts(script)
		}
	}
	if members := pkg.Members(); len(members) > 0 {
		return planOfWorkspace(cfg, members)
	}
	return planOfParts(cfg, pkg, parts), nil
}

// planOfParts takes the one part that runs a source file as the main app. Without such a part, the script stays whole.
func planOfParts(cfg *config.Config, pkg *npm.Package, parts []npm.Part) (plan Plan) {
	var others []npm.Part
	for _, part := range parts {
		launch, err := readLaunch(pkg, part)
		if err != nil || isCompiled(launch.Entry) || !paths.IsFile(cfg.Path(launch.Entry)) || plan.Main.found() {
			others = append(others, part)
			continue
		}
		plan.Main = withEngine(launchedApp(cfg.Clone(), launch, "found "+launch.Entry+" in the dev script"))
		dependOn(plan.Main.Config, "package.json", npm.NodemonFile)
	}
	if !plan.Main.found() {
		return Plan{}
	}
	for _, part := range others {
		tool, isTool := toolOf(pkg, part)
		if elsewhere, ok := findFrontEnd(cfg, cfg.Dir); ok && !isTool && strings.Contains(part.Line, cfg.Name(elsewhere.pkg.Dir)) && elsewhere.pkg.Dir != cfg.Dir {
			tool, isTool = elsewhere, true // as in "cd client && npm start"
		}
		if isTool && tool.server.FrontEnd {
			plan.addFrontEnd(cfg, tool)
			continue
		}
		line := toolScript{pkg: pkg, part: part}.line()
		plan.addService(keptCommand(cfg, cfg.Dir, line, fmt.Sprintf("runs `%s`, from the dev script", part.Line)), cmp.Or(part.Name, nameOfCommand(part.Line)))
	}
	return plan
}

// planOfWorkspace runs a workspace that has one app, or one back end and one front end. It lists the apps of any other.
func planOfWorkspace(cfg *config.Config, members []*npm.Package) (plan Plan, err error) {
	var frontEnds []toolScript
	var backEnds, all []string
	for _, member := range members {
		if devScript(member) == "" {
			continue
		}
		all = append(all, "watchd "+shellwords.Join([]string{packagePath(cfg, member.Dir)}))
		if tool, ok := devTool(member); ok && tool.server.FrontEnd {
			frontEnds = append(frontEnds, tool)
		} else {
			backEnds = append(backEnds, member.Dir)
		}
	}
	switch {
	case len(all) == 0:
		return Plan{}, nil
	case len(frontEnds) > 1 || len(backEnds) > 1:
		return plan, fmt.Errorf("this workspace has %d apps. Start one, or list several as [[service]] in %s:\n%s", len(all), config.FileName, strings.Join(all, "\n"))
	case len(backEnds) == 0:
		plan.Main, err = appInFolder(cfg, frontEnds[0].pkg.Dir)
		return plan, err
	}
	plan.Main, err = appInFolder(cfg, backEnds[0])
	if err == nil && plan.Main.found() && len(frontEnds) == 1 {
		plan.addFrontEnd(cfg, frontEnds[0])
	}
	return plan, err
}

// leaveFilesToVite keeps watchd from reloading pages for the sources beside a vite.config, when
// Vite runs inside the app or in another terminal. A reload would wipe the state that its hot update keeps.
func (p *Plan) leaveFilesToVite(cfg *config.Config) {
	if p.Main.Engine == "static" || !cfg.Auto {
		return
	}
	vite, _ := tools.ServerOf([]string{"vite"})
	for _, name := range []string{".", "web", "frontend", "client", "ui"} {
		if dir := cfg.Path(name); tools.ReadServerConfig(dir, vite).File != "" {
			p.Main.Config.AddForeign(frontEndFiles(dir, paths.Within(p.Main.Config.Dir, dir)))
		}
	}
}

var buildTags = regexp.MustCompile(`\bgo (?:build|run)\b[^"]*?\s-tags[= ]['"]?([\w,]+)`)

// followDevTask takes over what a Go project's "dev" task has beyond what watchd does anyway: build tags, and further watchers.
func (p *Plan) followDevTask(cfg *config.Config) {
	main := p.Main.Config
	if p.Main.Engine != "go" || main.Imported {
		return
	}
	for _, c := range tasks.Read(main.Dir).Development() {
		name, args := c.Program()
		if m := buildTags.FindStringSubmatch(strings.Join(c.Words, " ")); m != nil && main.Tags == "" {
			main.Tags = m[1]
			p.Main.Why += fmt.Sprintf(", with the tags %s from %s", m[1], c.File)
		}
		_, isServer := tools.ServerOf(append([]string{name}, args...))
		isGenerator := slices.ContainsFunc(tools.Generators(), func(g tools.Generator) bool { return g.IsRunBy(c) })
		watches := slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(strings.TrimLeft(arg, "-"), "watch") && arg[0] == '-' })
		if watches && !isServer && !isGenerator && !isReloader(c) {
			p.addService(keptCommand(cfg, main.Dir, c.Text, fmt.Sprintf("runs `%s`, from %s", c.Text, c.File)), nameOfCommand(c.Text))
		}
	}
}
