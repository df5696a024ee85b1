package engine

import (
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"time"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/dotenv"
	"github.com/watchd-dev/watchd/internal/fileserver"
	"github.com/watchd-dev/watchd/web"
)

// A Worker is a JavaScript app, whichever engine runs it.
type Worker struct {
	Dir   string
	Entry string
	// Public holds the files that are served ahead of the app.
	Public fileserver.Dir
	// The rest comes from a wrangler file.
	Wrangler      bool
	Vars          map[string]any
	AssetsBinding string
	WorkerFirst   bool // public files are reached only through the binding
	SinglePage    bool // the binding answers with index.html where there is no file
}

// InheritPatience is how long a generation has to hand over its import.meta.hot.data.
const InheritPatience = 500 * time.Millisecond

// ErrBusy is a generation that did not.
var ErrBusy = fmt.Errorf("it is busy or stuck, and did not answer within %v", InheritPatience)

// devVars is where wrangler keeps secrets for development.
const devVars = ".dev.vars"

// IsScript recognises JavaScript and TypeScript.
func IsScript(path string) bool { return hasExt(path, "ts tsx js jsx mts mjs cjs cts") }

// Need is for a file that is not a module of the app.
func (w *Worker) Need(setup Setup, path string) Need {
	switch {
	case Within(path, string(w.Public)) && !fileserver.IsPrivate(filepath.Base(path)):
		return ServedNeed(path)
	case setup.IsWatched(path), path == setup.Config.Path(devVars):
		return Restart
	}
	return Nothing
}

// AddInputs adds the files that matter even if they are ignored.
func (w *Worker) AddInputs(in compiler.Inputs) compiler.Inputs {
	in.Files = append(in.Files[:len(in.Files):len(in.Files)], filepath.Join(w.Dir, devVars))
	in.Trees = append(in.Trees[:len(in.Trees):len(in.Trees)], string(w.Public))
	return in
}

// Bindings is what the env argument has besides the environment.
func (w *Worker) Bindings() (map[string]any, error) {
	bindings := map[string]any{}
	maps.Copy(bindings, w.Vars)
	secrets, err := dotenv.Read(w.Dir, devVars)
	for name, value := range secrets {
		bindings[name] = value
	}
	if w.AssetsBinding != "" {
		bindings[w.AssetsBinding] = http.HandlerFunc(w.ServeAsset)
	}
	return bindings, err
}

// ServeAsset answers a fetch from the assets binding.
func (w *Worker) ServeAsset(rw http.ResponseWriter, r *http.Request) {
	if !w.tryPublic(rw, r) && (!w.SinglePage || !w.Public.ServeFile(rw, r, "/index.html")) {
		http.NotFound(rw, r)
	}
}

// tryPublic also finds /about in about.html where wrangler would.
func (w *Worker) tryPublic(rw http.ResponseWriter, r *http.Request) bool {
	return w.Public.TryServe(rw, r) || w.Wrangler && r.Method == http.MethodGet && w.Public.ServeFile(rw, r, r.URL.Path+".html")
}

// Front puts the public files ahead of an app.
func (w *Worker) Front(app web.App) web.App { return front{w, app} }

type front struct {
	worker *Worker
	app    web.App
}

func (f front) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	return !f.worker.WorkerFirst && f.worker.tryPublic(w, r) || f.app.TryServeHTTP(w, r)
}
