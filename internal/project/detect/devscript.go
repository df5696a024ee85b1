package detect

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// devScript returns the name of the script that starts the project for development, or "". It passes over
// one that only builds, and one that only serves files, which the static engine does with live reload.
func devScript(pkg *npm.Package) string {
	notServers := []string{
		"tsc", "tsup", "rollup", "esbuild", "sass", "postcss", "tailwindcss", "babel", "swc", "watchd", "echo",
		"serve", "http-server", "live-server", "lite-server", "browser-sync",
	}
	for _, name := range pkg.DevScripts() {
		script, err := pkg.ReadScript(name)
		if err != nil || !slices.Contains(notServers, script.Program()) && !slices.Contains(script.Words[1:min(2, len(script.Words))], "build") || slices.Contains(script.Words, "--onSuccess") {
			return name
		}
	}
	return ""
}

// readLaunch takes a script apart. The error is the end of a sentence about the script.
func readLaunch(pkg *npm.Package, part npm.Part) (npm.Launch, error) {
	script, err := pkg.ReadPart(part)
	if err != nil {
		return npm.Launch{}, err
	}
	return pkg.ReadLaunch(script)
}

// appOfScript follows the project's dev script. The result is not found if the entry has to be guessed.
func appOfScript(cfg *config.Config, pkg *npm.Package, name string) (App, error) {
	launch, err := readLaunch(pkg, npm.Part{Name: name})
	switch {
	case cfg.Entry != "":
		if err == nil && cfg.Path(launch.Entry) == cfg.Path(cfg.Entry) {
			return launchedApp(cfg, launch, fmt.Sprintf("runs %s, as the %s script does", cfg.Entry, name)), nil
		}
		return App{}, nil
	case err != nil && !cfg.Auto && isToolScript(pkg, name):
		return App{}, nil
	case err != nil && cfg.Engine != "":
		notice(cfg, "the %s script %v, so the %s engine does not follow it", name, err, cfg.Engine)
		return App{}, nil
	case err != nil:
		return scriptAsWritten(cfg, pkg, name, launch.Script, err)
	case isCompiled(launch.Entry) && len(launch.Before) > 0 && cfg.Engine == "":
		// The commands in front make the entry, so they have to run for every save.
		applyScript(cfg, launch.Script)
		cfg.Build, cfg.Run = strings.Join(launch.Before, " && "), shellwords.Join(launch.Words)
		return App{Config: cfg, Engine: "command", Why: fmt.Sprintf("runs `%s` and `%s`, as the %s script does", cfg.Build, cfg.Run, name)}, nil
	}
	why := "found " + launch.Entry
	if source := sourceOf(cfg, launch.Entry); source != "" {
		why, launch.Entry = fmt.Sprintf("found %s, the source of the %s script's %s", source, name, launch.Entry), source
	} else if !paths.IsFile(cfg.Path(launch.Entry)) && len(launch.Before) == 0 {
		notice(cfg, "the %s script runs %s, which does not exist", name, launch.Entry)
		return App{}, nil
	}
	return launchedApp(cfg, launch, why), nil
}

// sourceOf returns the file from which a compiled one is made, or "".
func sourceOf(cfg *config.Config, compiled string) string {
	if !isCompiled(compiled) {
		return ""
	}
	_, rest, _ := strings.Cut(strings.TrimSuffix(compiled, path.Ext(compiled)), "/")
	for _, stem := range []string{"src/" + rest, rest} {
		for _, ext := range filekind.ScriptExtensions() {
			if paths.IsFile(cfg.Path(stem + ext)) {
				return stem + ext
			}
		}
	}
	return ""
}

// applyScript gives the app the variables that the script sets and loads.
func applyScript(cfg *config.Config, script npm.Script) {
	env := maps.Clone(script.Env)
	maps.Copy(env, cfg.Env)
	cfg.Env, cfg.ProjectEnvFiles = env, append(cfg.ProjectEnvFiles, script.EnvFiles...)
	cfg.AppLoadsEnv = len(script.EnvFiles) > 0
}

// addSteps has the commands in front of a script's last one run at the start.
func addSteps(cfg *config.Config, lines []string) {
	var before []config.Step
	for _, line := range lines {
		before = append(before, config.Step{Run: line})
	}
	cfg.Steps = slices.Concat(before, cfg.Steps)
}

// launchedApp has one of watchd's JavaScript engines do what the script does.
func launchedApp(cfg *config.Config, launch npm.Launch, why string) App {
	applyScript(cfg, launch.Script)
	cfg.Args, cfg.Signal = slices.Concat(launch.Args, cfg.Args), cmp.Or(cfg.Signal, launch.Signal)
	addSteps(cfg, launch.Before)
	if launch.Watched != nil {
		cfg.Reloads = launch.Watched.Has
	}
	// Two processes cannot share the debugger's port.
	cfg.StopFirst = cfg.StopFirst || launch.Inspects()
	return App{Config: cfg, Engine: "script", Entry: launch.Entry, Why: why, Launch: launch}
}

// scriptAsWritten leaves a script to the package manager, for the given reason.
func scriptAsWritten(cfg *config.Config, pkg *npm.Package, name string, script npm.Script, reason error) (App, error) {
	if err := checkInstalled(cfg, pkg, npm.Part{Name: name, Line: pkg.Script(name)}, script); err != nil {
		return App{}, err
	}
	cfg.Run, cfg.AppLoadsEnv = pkg.RunLine(name), true
	// A restart for each save would end the hot updates of a server that the script starts.
	cfg.KeepRunning = slices.ContainsFunc(commandsOf(pkg, name, script), func(c tasks.Command) bool {
		program, args := c.Program()
		server, ok := tools.ServerOf(append([]string{program}, args...))
		return ok && server.IsKept() || slices.Contains([]string{"turbo", "nx", "lerna"}, program)
	})
	cfg.AnnouncesPort, cfg.ExpectsListener = cfg.KeepRunning, cfg.KeepRunning
	cfg.AddForeign(func(path string) bool { return isCompiled(cfg.Name(path)) }) // the script may write it
	why := fmt.Sprintf("runs the %s script as it is written, since it %v", name, reason)
	if errors.Is(reason, npm.ErrOtherProgram) {
		why = fmt.Sprintf("runs the %s script, `%s`", name, pkg.Script(name))
	}
	return App{Config: cfg, Engine: "command", Why: why}, nil
}

// checkInstalled returns an error with the command to run, if a script is sure to fail for lack of a package.
func checkInstalled(project *config.Config, pkg *npm.Package, part npm.Part, script npm.Script) error {
	what, where := fmt.Sprintf("the project needs `%s`", part.Line), ""
	if part.Name != "" {
		what = fmt.Sprintf("the %s script runs `%s`", part.Name, part.Line)
	}
	if pkg.Dir != project.Dir {
		where = " in " + project.Name(pkg.Dir)
	}
	switch {
	case pkg.LacksInstall():
		return fmt.Errorf("%s, and the packages are not installed. Run `%s install`%s first", what, pkg.Manager(), where)
	case len(script.Words) == 0 || strings.ContainsAny(script.Words[0], `/\`) || pkg.HasProgram(script.Words[0]):
		return nil
	case pkg.DependsOn(script.Words[0]):
		return fmt.Errorf("%s, and %s is not installed. Run `%s install`%s first", what, script.Words[0], pkg.Manager(), where)
	}
	return fmt.Errorf("%s, and %s is not installed. Add it%s, as in `%s %s`, and watchd runs it", what, script.Words[0], where, pkg.AddLine(), tools.PackageOf(script.Words[0]))
}

// commandsOf returns all that a script comes down to, with the commands that it starts at the same time.
func commandsOf(pkg *npm.Package, name string, script npm.Script) []tasks.Command {
	set := tasks.Read(pkg.Dir)
	all := set.Expand(pkg.Script(name))
	if len(script.Words) > 0 {
		for _, part := range pkg.Parts(script) {
			all = append(all, set.Expand(part.Line)...)
		}
	}
	return all
}
