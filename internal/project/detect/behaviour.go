package detect

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/dotenv"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// maxScanned is how many of a project's scripts are read to see what it uses.
const maxScanned = 1000

var (
	envFileName  = regexp.MustCompile(`(^|/)\.env(\.|$)`)
	goEnvLoaders = regexp.MustCompile(`godotenv|gotenv|/dotenv`)
	// A loader is imported or called, or an env file is named in a string.
	scriptLoadsEnv = regexp.MustCompile(`["'](@dotenvx/dotenvx|dotenv[\w-]*|@nestjs/config|@fastify/env|env-schema|@next/env)(/config)?["']|\bloadEnvFile\(|["'` + "`" + `/]\.env(\.[\w.${}]*)?["'` + "`" + `]`)
	otherLoadsEnv  = regexp.MustCompile(`(?i)dotenv|["'/]\.env(\.[\w.]*)?["']`)
	notAppCode     = regexp.MustCompile(`(^|/)(tests?|__tests__|scripts|e2e|examples?|prisma|public)/|\.(test|spec|d)\.\w+$|^[^/]*\.config\.\w+$|^knexfile`)
	mentionsServer = regexp.MustCompile(`\bPORT\b|\b[lL]isten\(|\bserve(_forever)?\(|HTTPServer|\b(uvicorn|gunicorn|flask|runserver|rails)\b`)
)

// describeBehaviour fills in what watchd has to know of how the app behaves: whether it is
// going to listen, whether it loads env files by itself, and in which dialect those are.
func describeBehaviour(app *App) {
	cfg := app.Config
	// Finding out costs time, and matters only if there is a file.
	mayLoadEnv := !cfg.AppLoadsEnv && slices.ContainsFunc(cfg.EnvFiles(), paths.IsFile)
	pkg, _ := npm.Read(cfg.Dir) // a broken file has been reported if it matters
	switch programs := goPrograms(*app); {
	case len(programs) > 0:
		cfg.EnvDialect = dotenv.Go
		for _, dir := range programs {
			source := goproject.NewFinder(cfg.Tags).Read(dir)
			cfg.ExpectsListener = cfg.ExpectsListener || source.ServesHTTP()
			cfg.MayServeTLS = cfg.MayServeTLS || source.MentionsTLS()
			cfg.AppLoadsEnv = cfg.AppLoadsEnv || mayLoadEnv && (source.Imports(goEnvLoaders) || source.HasString(envFileName))
		}
	case app.Engine == "static":
		cfg.EnvDialect = dotenv.NodeExpanded
	case cfg.KeepRunning:
		cfg.ExpectsListener = cfg.ExpectsListener || len(app.Routes) > 0
	case app.Engine == "command":
		text := commandText(cfg)
		cfg.ExpectsListener = cfg.ExpectsListener || mentionsServer.MatchString(text) || dependsOnServer(pkg)
		cfg.AppLoadsEnv = cfg.AppLoadsEnv || otherLoadsEnv.MatchString(text) || mayLoadEnv && pkg.Exists && anyScriptMatches(cfg, scriptLoadsEnv)
		if pkg.Exists {
			cfg.EnvDialect = scriptDialect(*app, pkg)
		}
	default:
		cfg.EnvDialect = scriptDialect(*app, pkg)
		entry, _ := textfile.Read(cfg.Path(app.Entry))
		cfg.ExpectsListener = mentionsServer.MatchString(entry) || dependsOnServer(pkg)
		// The script engine has no files for an app to read.
		if app.Engine == "node" && mayLoadEnv {
			preloadsDotenv := slices.ContainsFunc(app.Launch.Preloads, func(p npm.Preload) bool { return strings.Contains(p.Specifier, "dotenv") })
			cfg.AppLoadsEnv = preloadsDotenv || scriptLoadsEnv.MatchString(entry) || anyScriptMatches(cfg, scriptLoadsEnv)
		}
	}
}

// goPrograms returns the directories of the Go programs that the app may be.
func goPrograms(app App) (dirs []string) {
	cfg := app.Config
	switch {
	case app.Engine == "go" && filepath.Ext(app.Entry) == ".go":
		return []string{filepath.Dir(cfg.Path(app.Entry))}
	case app.Engine == "go":
		return []string{cfg.Path(app.Entry)}
	case app.Engine == "command" && paths.IsFile(cfg.Path("go.mod")) && (cfg.Build != "" || strings.Contains(commandText(cfg), "go run")):
		for _, name := range goproject.NewFinder(cfg.Tags).Programs(cfg.Dir) {
			dirs = append(dirs, cfg.Path(name))
		}
	}
	return dirs
}

// commandText returns the run command, followed by the content of the scripts that it names.
func commandText(cfg *config.Config) string {
	text := cfg.Run
	for word := range strings.FieldsSeq(cfg.Run) {
		if word = strings.Trim(word, `"';`); filekind.IsCode(word) {
			content, _ := textfile.Read(cfg.Path(word)) // the word need not be a file
			text += "\n" + content
		}
	}
	return text
}

func dependsOnServer(pkg *npm.Package) bool {
	return pkg.DependsOn("express", "fastify", "koa", "@hono/node-server", "@hapi/hapi", "@nestjs/core", "polka", "restify", "h3")
}

// scriptDialect expands references where the project's own tools would.
func scriptDialect(app App, pkg *npm.Package) dotenv.Dialect {
	runsOnBun := len(app.Launch.Words) > 0 && app.Launch.Program() == "bun"
	if app.Engine == "script" || runsOnBun || pkg.DependsOn("dotenv-expand", "@dotenvx/dotenvx", "dotenv-cli", "vite", "next") {
		return dotenv.NodeExpanded
	}
	return dotenv.Node
}

// anyScriptMatches reports whether the pattern is in any of the app's scripts.
func anyScriptMatches(cfg *config.Config, pattern *regexp.Regexp) bool {
	scanned := 0
	for name := range paths.Sources(cfg.Dir) {
		if !filekind.IsScript(name) || notAppCode.MatchString(name) {
			continue
		}
		if scanned++; scanned > maxScanned {
			break
		}
		if text, _ := textfile.Read(cfg.Path(name)); pattern.MatchString(text) {
			return true
		}
	}
	return false
}
