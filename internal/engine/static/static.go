// Package static is the engine that serves a folder, and bundles the modules that its pages load.
package static

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/fileserver"
	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/htmlpage"
	"github.com/watchd-dev/watchd/internal/text/textfile"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

// Engine is an [engine.Engine].
type Engine struct {
	setup        engine.Setup
	root, public fileserver.Dir
	index        string // the URL path of the page for navigations that match no file
	site         *frontend.Site

	mu     sync.Mutex
	served map[string]bool
}

// New returns the engine for a page, whose directory is served.
func New(setup engine.Setup, page string) *Engine {
	root := filepath.Dir(page)
	return &Engine{
		setup: setup, root: fileserver.Dir(root), public: fileserver.Dir(filepath.Join(root, "public")),
		index: "/" + filepath.Base(page), site: frontend.NewSite(root), served: map[string]bool{},
	}
}

// Name is "static".
func (*Engine) Name() string { return "static" }

// Changed ignores a file unless it is of a kind that pages load, has been served, or is named by --watch.
func (e *Engine) Changed(path string) engine.Need {
	e.mu.Lock()
	served := e.served[path]
	e.mu.Unlock()
	switch need := engine.BrowserNeed(path); {
	case e.site.Changed(path), filekind.IsPage(path), filekind.IsEnv(path):
		return engine.Compile
	case need == engine.Swap:
		return need
	case need == engine.Refresh, served, e.setup.Config.IsWatched(path):
		return engine.Restart
	}
	return engine.Nothing
}

// Supersedes is true for any code.
func (*Engine) Supersedes(path string) bool { return filekind.IsCode(path) }

// Compile bundles the modules of the index page, and those that other pages have asked for.
func (e *Engine) Compile(ctx context.Context) error {
	env, err := e.setup.Shell.Env()
	if err != nil {
		return err
	}
	return e.relative(e.site.Rebuild(ctx, e.modulesOf(e.index), env))
}

// modulesOf lists the module scripts of a page that are to be bundled. It leaves out those that come from
// another server or from public/. A missing file that needs compiling stays in, so that the build reports it.
func (e *Engine) modulesOf(page string) []string {
	return slices.DeleteFunc(htmlpage.ReadScripts(filepath.Join(string(e.root), page), page).Modules, func(name string) bool {
		return fileserver.IsPrivate(name[1:]) || !e.has(name) && (!filekind.NeedsCompiling(name) || e.exists(name))
	})
}

func (e *Engine) has(urlPath string) bool {
	f, _, ok := e.root.Open(urlPath)
	if ok {
		_ = f.Close()
	}
	return ok
}

func (e *Engine) exists(urlPath string) bool {
	_, err := os.Lstat(filepath.Join(string(e.root), urlPath))
	return err == nil
}

// relative makes the file names in err relative to the project. esbuild gives them relative to the served
// folder.
func (e *Engine) relative(err error) error {
	diagnostics, _ := errors.AsType[report.Diagnostics](err)
	for i, d := range diagnostics {
		if d.File != "" {
			diagnostics[i].File = e.setup.Config.Name(filepath.Join(string(e.root), d.File))
		}
	}
	return err
}

// Inputs returns the files that were bundled or served, and the folder even if it is generated and ignored.
func (e *Engine) Inputs() report.Inputs {
	in := e.site.Inputs()
	in.Trees = append(slices.Clone(in.Trees), string(e.root), string(e.public))
	e.mu.Lock()
	defer e.mu.Unlock()
	in.Files = append(slices.Sorted(maps.Keys(e.served)), in.Files...)
	return in
}

// Load returns a generation that serves the folder. There is no program to start.
func (e *Engine) Load(_ context.Context, req engine.Request) (*engine.Generation, error) {
	life, err := e.setup.Host.Tracker.New(fmt.Sprint("generation ", req.Number), unload.Options{Loading: true})
	if err != nil {
		return nil, err
	}
	app := &generation{e, life, req.Number}
	unload.Observe(life, app)
	return &engine.Generation{Life: life, App: app}, nil
}

// Anticipate does nothing.
func (*Engine) Anticipate(engine.Request) {}

// Close frees the bundler.
func (e *Engine) Close() { e.site.Close() }

type generation struct {
	*Engine
	life   *unload.Lifetime
	number int
}

func (g *generation) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	token, err := g.life.Acquire("request", r.Method+" "+r.URL.EscapedPath())
	if err != nil {
		return false
	}
	defer func() { _ = token.Revoke() }() // a deadline may have ended it
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "only files are served here; the [proxy] table passes a path on to a server", http.StatusMethodNotAllowed)
	} else if err := g.relative(g.serve(w, r)); err != nil {
		g.setup.Uncaught(g.number, err)
		web.WriteErrors(w, r, http.StatusInternalServerError, "the build failed", problem.Describe(g.setup.Config.Dir, err))
	}
	return true
}

func (g *generation) serve(w http.ResponseWriter, r *http.Request) error {
	name := r.URL.Path
	if filekind.NeedsCompiling(name) && g.has(name) {
		if err := g.site.Add(g.life.Context(), name); err != nil {
			return err
		}
	}
	if output, err := g.site.Output(g.life.Context(), name); err != nil {
		return err
	} else if output != nil {
		if filekind.NeedsCompiling(name) {
			name += ".js"
		}
		fileserver.ServeBytes(w, r, name, output)
		return nil
	}

	page := g.pageFor(r)
	switch {
	case name != "/" && g.public.TryServe(w, r):
		g.remember(g.public, name)
	case page != "":
		return g.servePage(w, r, page)
	case g.root.TryServe(w, r):
		g.remember(g.root, name)
	case !g.public.TryServe(w, r):
		http.NotFound(w, r)
	}
	return nil
}

func (g *generation) servePage(w http.ResponseWriter, r *http.Request, page string) error {
	g.remember(g.root, page)
	modules := g.modulesOf(page)
	if err := g.site.Add(g.life.Context(), modules...); err != nil {
		return err
	}
	f, _, ok := g.root.Open(page)
	if !ok { // it has just been removed
		http.NotFound(w, r)
		return nil
	}
	content, err := textfile.ReadAll(f)
	if err != nil {
		return fmt.Errorf("read %s: %w", page[1:], err)
	}
	fileserver.ServeBytes(w, r, page, htmlpage.LinkStylesheets(content, g.site.Stylesheets(modules)))
	return nil
}

// pageFor finds the HTML file that a request means, if it means one.
func (g *generation) pageFor(r *http.Request) string {
	name := r.URL.Path
	switch {
	case name == "/" && g.has(g.index):
		return g.index
	case g.has(name) && filekind.IsPage(name):
		return name
	case g.has(name), g.has(name + "/index.html"): // a file, or a redirect
		return ""
	case strings.HasSuffix(name, "/") && g.has(name+"index.html"):
		return name + "index.html"
	case g.has(name + ".html"):
		return name + ".html"
	case strings.Contains(r.Header.Get("Accept"), "text/html") && g.has(g.index) && !g.exists(name) && !fileserver.IsPrivate(strings.Trim(name, "/")):
		return g.index
	}
	return ""
}

func (e *Engine) remember(dir fileserver.Dir, urlPath string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.served[filepath.Join(string(dir), urlPath)] = true
}
