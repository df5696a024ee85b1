package detect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/htmlpage"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// scriptApp finds a JavaScript server, and the engine for it.
func scriptApp(cfg *config.Config) (App, error) {
	dependOn(cfg, wrangler.Names()...)
	file, err := wrangler.Read(cfg.Dir)
	if err != nil {
		return App{}, err
	}
	pkg, _ := npm.Read(cfg.Dir) // a broken file is reported if it turns out to matter
	namedBy := file.Name
	if file.Main == "" {
		file.Main, namedBy = workerOfScript(pkg), "the dev script"
	}
	if cfg.Auto && cfg.Engine == "" && cfg.Entry == "" {
		if app, err := toolApp(cfg, pkg, file); err != nil || app.found() {
			return app, err
		}
	}
	app := App{Config: cfg, Engine: "script", Entry: file.Main, Why: fmt.Sprintf("%s names %s", namedBy, file.Main)}
	if file.Main == "" || cfg.Entry != "" {
		app, err = appOfPackage(cfg)
	}
	if err != nil || app.Engine != "script" {
		return app, err
	}
	app.Wrangler = file
	if len(file.Unsupported) > 0 {
		notice(cfg, "%s has bindings that watchd lacks, so they are undefined in env: %s", file.Name, strings.Join(file.Unsupported, ", "))
		if cfg.Auto && cfg.Engine == "" && cfg.Entry == "" {
			notice(cfg, "with wrangler installed (`npm install -D wrangler`), watchd runs `wrangler dev`, which has those bindings")
		}
	}
	_, skipped, _ := wrangler.ReadSecrets(cfg.Dir) // an error is reported when the app is loaded
	for _, line := range skipped {
		notice(cfg, "%s:%d is skipped: %s", line.File, line.Line, line.Message)
	}
	if wanted, available := compile.DecoratorMetadata(cfg.Dir, app.Entry); wanted && available && cfg.Engine == "script" {
		return App{}, errors.New("tsconfig.json has emitDecoratorMetadata, which the script engine lacks. Use --engine node, or turn that option off")
	}
	return withEngine(app), nil
}

// withEngine chooses between the script and the node engine.
func withEngine(app App) App {
	cfg := app.Config
	wanted, available := compile.DecoratorMetadata(cfg.Dir, app.Entry)
	if available {
		dependOn(cfg, "tsconfig.json")
	} else if wanted {
		dependOn(cfg, "package.json")
	}
	if cfg.Engine != "" {
		app.Engine = cfg.Engine
	} else if wanted && available {
		app.Engine, app.Why = "node", app.Why+", and tsconfig.json has emitDecoratorMetadata"
	} else if why := whyNode(app); why != "" {
		app.Engine, app.Why = "node", app.Why+", and "+why
	}
	return app
}

// appOfPackage follows package.json's dev script, or else the settings, or else the usual names.
func appOfPackage(cfg *config.Config) (App, error) {
	pkg, err := npm.Read(cfg.Dir)
	if err != nil && cfg.Entry == "" {
		return App{}, err
	}
	if name := devScript(pkg); name != "" {
		dependOn(cfg, "package.json", npm.NodemonFile)
		if app, err := appOfScript(cfg, pkg, name); err != nil || app.found() {
			return app, err
		}
	}
	if cfg.Entry != "" {
		return App{Config: cfg, Engine: "script", Entry: cfg.Entry, Why: "runs " + cfg.Entry}, nil
	}
	if entry := guessEntry(cfg, pkg.MainFile()); entry != "" {
		return App{Config: cfg, Engine: "script", Entry: entry, Why: "found " + entry}, nil
	}
	return App{}, nil
}

// guessEntry returns the first of the usual entry files that exists and is not browser code, or "".
func guessEntry(cfg *config.Config, main string) string {
	var candidates []string
	if !isCompiled(main) {
		candidates = append(candidates, main)
	}
	for _, stem := range []string{"src/index", "src/server", "server", "server/index", "src/worker", "worker", "index", "src/main", "main", "src/app", "app"} {
		for _, ext := range filekind.ScriptExtensions() {
			candidates = append(candidates, stem+ext)
		}
	}
	page := htmlpage.ReadScripts(cfg.Path("index.html"), "/index.html")
	loaded, hasPage := slices.Concat(page.Modules, page.Others), paths.IsFile(cfg.Path("index.html"))
	for _, name := range append(candidates, main) {
		name = cfg.Name(cfg.Path(name))
		if !filekind.IsScript(name) || !paths.IsFile(cfg.Path(name)) || slices.Contains(loaded, "/"+name) {
			continue
		}
		text, _ := textfile.Read(cfg.Path(name))
		isServer := serverWords.MatchString(text) || strings.Contains(path.Base(name), "server")
		// Beside a page, a script may be one that the page loads through another.
		if isServer && !mountsPage.MatchString(text) || !hasPage && !browserWords.MatchString(text) {
			return name
		}
	}
	return ""
}

func isCompiled(name string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(name, "./"), "/")
	return first == "dist" || first == "build" || first == "out"
}

var serverWords = regexp.MustCompile(`\.listen\(|\bserve\(|createServer|\bResponse\b|\bHono\b|\bAutoRouter\b|export\s+default\s*\{[^}]*\bfetch\b|export\s+default\s+(app|router|server)\b`)

var (
	browserWords = regexp.MustCompile(`(^|[^\w."'/])(document|window|localStorage|customElements)\.\w|` + mountsPage.String())
	mountsPage   = regexp.MustCompile(`["']react-dom/client["']|\bReactDOM\.render\(|\bcreateApp\(.*\.mount\(|\bbootstrapApplication\(`)
)

var (
	nodeWords     = regexp.MustCompile(`["']node:|\.listen\(|\bserve\(|\brequire\(|createServer`)
	defaultExport = regexp.MustCompile(`\bexport\s+default\b|\bas\s+default\b`)
)

// whyNode says why an app needs Node.js, or returns "". Finding out takes a compile, so it is only done for an
// entry whose text suggests Node.js. Any other app that needs Node.js moves to the node engine at its first
// compile.
func whyNode(app App) string {
	dir, entry := app.Config.Dir, app.Config.Path(app.Entry)
	switch {
	case len(app.Launch.Preloads)+len(app.Launch.NodeFlags) > 0:
		return "its script has flags for Node.js"
	case app.Config.Debug, npm.OptionsInspect(cmp.Or(app.Config.Env["NODE_OPTIONS"], os.Getenv("NODE_OPTIONS"))):
		return "only Node.js has a debugger"
	case filepath.Ext(entry) == "":
		return "only Node.js runs a file with no extension"
	}
	if text, _ := textfile.Read(entry); !nodeWords.MatchString(text) && defaultExport.MatchString(text) {
		return ""
	}
	c := compile.NewScript(compile.ScriptOptions{Dir: dir, Entry: entry})
	_, err := c.Compile(context.Background())
	if need := compile.NewNodeCheck(dir).Need(err, c.Inputs().Files); need != nil {
		return compile.ExplainNeed(need)
	}
	return ""
}
