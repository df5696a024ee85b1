package detect

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A toolScript is a command of a package that starts one of the servers that package tools knows.
type toolScript struct {
	pkg    *npm.Package
	part   npm.Part
	script npm.Script
	server tools.Server
}

// toolOf reads a command, and reports whether it starts a known server.
func toolOf(pkg *npm.Package, part npm.Part) (toolScript, bool) {
	script, err := pkg.ReadPart(part)
	if err != nil {
		return toolScript{}, false
	}
	server, ok := tools.ServerOf(script.Words)
	return toolScript{pkg, part, script, server}, ok
}

// devTool returns the server that a package runs for development. Vite and wrangler need no script for that.
func devTool(pkg *npm.Package) (toolScript, bool) {
	if name := devScript(pkg); name != "" {
		return toolOf(pkg, npm.Part{Name: name, Line: pkg.Script(name)})
	}
	if pkg.DependsOn("vite") && pkg.Installed("vite") != "" && paths.IsFile(filepath.Join(pkg.Dir, "index.html")) {
		return toolOf(pkg, npm.Part{Line: "vite"})
	}
	return toolScript{}, false
}

// line returns the shell line for the command. Further arguments can follow it.
func (t toolScript) line() string {
	if t.part.Name == "" {
		return t.part.Line
	}
	return t.pkg.RunLine(t.part.Name)
}

// checkInstalled returns an error with the command to run, if the tool is not there.
func (t toolScript) checkInstalled(project *config.Config) error {
	return checkInstalled(project, t.pkg, t.part, t.script)
}

// app has watchd run the tool, in the given settings. Their Dir must be the package's.
func (t toolScript) app(cfg *config.Config) App {
	dependOn(cfg, "package.json")
	cfg.AppLoadsEnv, cfg.ExpectsListener = true, true
	app := App{Config: cfg, Engine: "command", Why: fmt.Sprintf("runs %s, as `%s`", t.server.Name, t.part.Line), tool: t.server}
	if !t.server.IsKept() {
		applyScript(cfg, t.script)
		cfg.AppLoadsEnv, cfg.Run = true, shellwords.Join(t.server.WithoutWatching(t.script.Words))
		addSteps(cfg, t.script.Before)
		cfg.AddForeign(func(path string) bool { return isCompiled(cfg.Name(path)) })
		app.Why = fmt.Sprintf("runs %s, as `%s`, anew for each save", t.server.Name, cfg.Run)
		return app
	}

	cfg.Run, cfg.KeepRunning, cfg.AnnouncesPort = t.line(), true, true
	settings := tools.ReadServerConfig(t.pkg.Dir, t.server)
	if t.server.Program == "react-scripts" {
		cfg.EnsureEnv()["BROWSER"] = cmp.Or(os.Getenv("BROWSER"), "none") // it would open its private port
	}
	// The tool gets a private port and watchd takes its usual one, so that every way in leads through watchd.
	ownPort := settings.FixesPort || tools.FlagValue(t.script.Words, "--port", "-p") != "" || t.script.Env["PORT"] != "" || tools.FlagValue(t.script.Words, "--config", "-c") != ""
	if !ownPort && cfg.AppPort == 0 {
		cfg.PortFlag, cfg.UsualPort = t.server.PortFlag, cmp.Or(settings.Port, t.server.Port)
	}
	return app
}

// usesOwnRuntime matches code that only Bun or Cloudflare's runtime can run.
var usesOwnRuntime = map[string]*regexp.Regexp{
	"bun":      regexp.MustCompile(`\bBun\.\w|from\s*["']bun(:\w+)?["']`),
	"wrangler": regexp.MustCompile(`["']cloudflare:\w+["']`),
}

// beyondWorkersModule matches what watchd lacks of Cloudflare's modules. It has env and waitUntil of cloudflare:workers.
var beyondWorkersModule = regexp.MustCompile(`["']cloudflare:(?:sockets|email|workflows|node|test|pipelines)["']|` +
	`\b(?:DurableObject|WorkerEntrypoint|WorkflowEntrypoint|RpcTarget|RpcStub|withEnv|exports)\b[^;"']*["']cloudflare:workers["']`)

// toolApp returns the app for a package whose own tool should run it. The result is not
// found if one of watchd's engines is to do so.
func toolApp(cfg *config.Config, pkg *npm.Package, worker wrangler.File) (App, error) {
	tool, ok := devTool(pkg)
	if !ok && worker.Main != "" {
		tool, ok = toolOf(pkg, npm.Part{Line: "wrangler dev"})
	}
	if !ok {
		return App{}, nil
	}
	missing := tool.checkInstalled(cfg)
	switch program := tool.server.Program; {
	case program == "wrangler" && worker.Main != "":
		// The script engine is faster, and enough for a Worker that needs nothing of Cloudflare's.
		needsRuntime := anyScriptMatches(cfg, usesOwnRuntime[program])
		doesMore := len(tool.script.Before) > 0 || tools.FlagValue(tool.script.Words, "--env", "-e", "--config", "-c", "--var", "--assets") != ""
		if !needsRuntime && len(worker.Unsupported) == 0 && (!doesMore || missing != nil) {
			return App{}, nil
		}
		if missing != nil && !pkg.DependsOn(program) {
			if anyScriptMatches(cfg, beyondWorkersModule) {
				notice(cfg, "watchd has only env and waitUntil of the cloudflare: modules. The rest is part of Cloudflare's runtime, which only `wrangler dev` has. Run `npm install -D wrangler`, and watchd uses it")
			}
			dependOn(cfg, "package.json")
			return App{}, nil
		}
	case program == "bun" && !pkg.HasProgram(program):
		if anyScriptMatches(cfg, usesOwnRuntime[program]) {
			return App{}, fmt.Errorf("the app needs Bun, which is not installed. Run `npm install -g bun`, and watchd runs `%s`", tool.part.Line)
		}
		notice(cfg, "Bun is not installed, so watchd runs the app by itself")
		return App{}, nil
	case missing != nil && !pkg.DependsOn(program) && worker.Main != "":
		notice(cfg, "%v. Until then, only the Worker runs", missing)
		return App{}, nil
	}
	if missing != nil {
		return App{}, missing
	}
	return tool.app(cfg), nil
}

func isToolScript(pkg *npm.Package, name string) bool {
	_, ok := toolOf(pkg, npm.Part{Name: name})
	return ok
}

// workerOfScript returns the entry in a dev script such as "wrangler dev src/index.ts", or "".
func workerOfScript(pkg *npm.Package) string {
	if tool, ok := devTool(pkg); ok && tool.server.Program == "wrangler" {
		if i := slices.IndexFunc(tool.script.Words, filekind.IsScript); i >= 0 {
			return tool.script.Words[i]
		}
	}
	return ""
}
