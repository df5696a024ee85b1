// Package jsapp is what the script and node engines share: a JavaScript app's entry,
// its public files, and the bindings that a wrangler file gives it.
package jsapp

import (
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/web"
)

// HandOverTimeout is how long a generation has to hand its import.meta.hot.data to the next one.
const HandOverTimeout = 500 * time.Millisecond

// ErrHandOverTimeout is the reason that an engine gives when a generation has not handed over
// its import.meta.hot.data in time. The engine tells the user, and loads the next one without that data.
var ErrHandOverTimeout = fmt.Errorf("it is busy or stuck, and did not answer within %v", HandOverTimeout)

// An App is a JavaScript app, whichever engine runs it.
type App struct {
	// Entry is the first module, relative to the project or absolute.
	Entry string
	// Launch is zero unless a script of package.json starts the app.
	Launch npm.Launch
	// AssetsBinding names the binding through which the app fetches public files. It may be empty.
	AssetsBinding string

	config   *config.Config
	public   fileserver.Dir // the files that are served ahead of the app
	wrangler wrangler.File  // zero if the project has none
}

// New describes the app of a plan.
func New(app detect.App) *App {
	cfg, file := app.Config, app.Wrangler
	a := &App{Entry: app.Entry, Launch: app.Launch, AssetsBinding: file.AssetsBinding, config: cfg, public: fileserver.Dir(cfg.Path("public")), wrangler: file}
	if file.AssetsDir != "" {
		a.public = fileserver.Dir(cfg.Path(file.AssetsDir))
	}
	return a
}

// Need returns what a change calls for, for a file that is not one of the app's modules.
func (a *App) Need(path string) engine.Need {
	switch {
	case paths.Within(path, string(a.public)) && !fileserver.IsPrivate(filepath.Base(path)):
		return engine.ServedNeed(path)
	case a.config.IsWatched(path), a.config.Reloads != nil && a.config.Reloads(a.config.Name(path)), path == a.config.Path(wrangler.SecretsFile):
		return engine.Restart
	}
	return engine.Nothing
}

// AddInputs adds the public files and the secrets, which matter even if .gitignore lists them.
func (a *App) AddInputs(in report.Inputs) report.Inputs {
	return report.MergeInputs(in, report.Inputs{Files: []string{a.config.Path(wrangler.SecretsFile)}, Trees: []string{string(a.public)}})
}

// Bindings returns what a handler's env argument has besides the environment variables.
func (a *App) Bindings() (map[string]any, error) {
	bindings := map[string]any{}
	maps.Copy(bindings, a.wrangler.Vars)
	secrets, _, err := wrangler.ReadSecrets(a.config.Dir) // the plan has named the lines that are skipped
	for name, value := range secrets {
		bindings[name] = value
	}
	if a.AssetsBinding != "" {
		bindings[a.AssetsBinding] = http.HandlerFunc(a.ServeAsset)
	}
	return bindings, err
}

// ServeAsset answers a fetch from the assets binding.
func (a *App) ServeAsset(w http.ResponseWriter, r *http.Request) {
	if !a.tryPublic(w, r) && (!a.wrangler.SinglePage || !a.public.ServeFile(w, r, "/index.html")) {
		http.NotFound(w, r)
	}
}

// tryPublic serves a public file, and reports whether there was one. With a wrangler
// file, it also finds /about in about.html, as wrangler does.
func (a *App) tryPublic(w http.ResponseWriter, r *http.Request) bool {
	return a.public.TryServe(w, r) || a.wrangler.Name != "" && r.Method == http.MethodGet && a.public.ServeFile(w, r, r.URL.Path+".html")
}

// WithPublicFiles returns an app that serves the public files, and passes other requests to handler.
func (a *App) WithPublicFiles(handler web.App) web.App { return publicFirst{a, handler} }

type publicFirst struct {
	app     *App
	handler web.App
}

func (p publicFirst) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	return !p.app.wrangler.WorkerFirst && (p.app.tryPublic(w, r) || p.app.trySinglePage(w, r)) || p.handler.TryServeHTTP(w, r)
}

// trySinglePage answers a browser's navigation with index.html, where Cloudflare would not run the Worker for it.
func (a *App) trySinglePage(w http.ResponseWriter, r *http.Request) bool {
	isNavigation := r.Header.Get("Sec-Fetch-Mode") == "navigate" && r.Method == http.MethodGet
	return isNavigation && a.wrangler.NavigationIsPage(r.URL.Path) && a.public.ServeFile(w, r, "/index.html")
}
