package detect

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// nameLimits tells the user of what the project asks for and the app's engine does not do.
func nameLimits(app App) {
	cfg := app.Config
	switch app.Engine {
	case "static":
		nameFrontEndLimits(cfg)
	case "script", "node":
		nameScriptLimits(app)
	case "go":
		nameGoLimits(app)
	}
}

func nameFrontEndLimits(cfg *config.Config) {
	vite, _ := tools.ServerOf([]string{"vite"})
	if file := tools.ReadServerConfig(cfg.Dir, vite).File; file != "" {
		notice(cfg, "%s is not read by the static engine, which has [proxy] and tsconfig's paths in its place. "+
			"With Vite installed (`npm install -D vite`) and no --engine, watchd runs Vite", file)
	}
	if matches, _ := fs.Glob(sharedfile.Dir(cfg.Dir), "postcss.config.*"); len(matches) > 0 {
		notice(cfg, "%s is not read by the static engine. Run PostCSS as a [[step]], and load what it writes", matches[0])
	}
	if cfg.Engine != "" || !cfg.Auto {
		if sources := tools.TailwindSources(tools.Project{Dir: cfg.Dir, Files: slices.Collect(paths.Sources(cfg.Dir))}); len(sources) > 0 && !mentionsTailwind(cfg) {
			notice(cfg, "%s needs Tailwind, and the static engine does not compile @tailwind. %s", sources[0], tools.TailwindAdvice(sources[0]))
		}
	}
}

// mentionsTailwind reports whether one of the user's own commands may run it.
func mentionsTailwind(cfg *config.Config) bool {
	return strings.Contains(fmt.Sprint(cfg.Steps, cfg.Services, cfg.With), "tailwind")
}

func nameScriptLimits(app App) {
	cfg := app.Config
	if wanted, available := compile.DecoratorMetadata(cfg.Dir, app.Entry); wanted && !available {
		notice(cfg, "emitDecoratorMetadata in tsconfig.json has no effect without TypeScript, so injection by type gets nothing. "+
			"Run `npm install -D typescript`, and watchd uses it")
	}
	w := app.Wrangler
	if w.AssetsDir != "" && !paths.IsDir(cfg.Path(w.AssetsDir)) {
		notice(cfg, "%s serves files from %s, which does not exist. Build the front end first", w.Name, w.AssetsDir)
	}
	if w.Name != "" && paths.IsFile(cfg.Path("index.html")) && cfg.Path(w.AssetsDir) != cfg.Dir {
		notice(cfg, "index.html is not served, since only the Worker runs. With Vite and its Cloudflare plugin installed, watchd runs both")
	}
}

func nameGoLimits(app App) {
	cfg := app.Config
	for _, dir := range goPrograms(app) {
		if len(cfg.Args) == 0 && cfg.Auto && goproject.NewFinder(cfg.Tags).Read(dir).Imports(regexp.MustCompile(`^github\.com/pocketbase/pocketbase$`)) {
			cfg.Args = []string{"serve"}
			notice(cfg, "the app is PocketBase, so it is started with `serve`. Arguments after `--` replace that")
		}
	}
}
