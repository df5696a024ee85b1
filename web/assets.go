package web

import (
	"embed"
	"html/template"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"sync"

	"github.com/evanw/esbuild/pkg/api"
	"github.com/go-chi/chi/v5"
)

//go:embed client dashboard error.html
var assets embed.FS

var errorPage = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(assets, "error.html")) })

// bundles are built on first use, so that the repository holds only their source.
var bundles = map[string]func() []byte{
	"client.js":     sync.OnceValue(func() []byte { return bundle("client/main.ts") }),
	"dashboard.js":  sync.OnceValue(func() []byte { return bundle("dashboard/main.ts") }),
	"dashboard.css": sync.OnceValue(func() []byte { css, _ := assets.ReadFile("dashboard/style.css"); return css }),
}

func bundle(entry string) []byte {
	result := api.Build(api.BuildOptions{
		EntryPoints: []string{"./" + entry}, Bundle: true, Format: api.FormatIIFE, Target: api.ES2022, MinifyWhitespace: true,
		Plugins: []api.Plugin{{Name: "embedded", Setup: func(b api.PluginBuild) {
			b.OnResolve(api.OnResolveOptions{Filter: "."}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
				return api.OnResolveResult{Namespace: "watchd", Path: path.Join(path.Dir(a.Importer), a.Path)}, nil
			})
			b.OnLoad(api.OnLoadOptions{Filter: "."}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
				source, err := fs.ReadFile(assets, a.Path)
				loader := api.LoaderTS
				if path.Ext(a.Path) == ".css" {
					loader = api.LoaderText
				}
				return api.OnLoadResult{Contents: new(string(source)), Loader: loader}, err
			})
		}}},
	})
	if len(result.Errors) > 0 {
		panic("embedded " + entry + ": " + result.Errors[0].Text)
	}
	return result.OutputFiles[0].Contents
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	name := chi.URLParam(r, "asset")
	content := bundles[name]
	if content == nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", mime.TypeByExtension(path.Ext(name)))
	w.Header().Set("Cache-Control", "no-cache")
	_, _ = w.Write(content())
}

func serveDashboard(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
	http.ServeFileFS(w, r, assets, "dashboard/index.html")
}
