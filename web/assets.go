package web

import (
	"bytes"
	"embed"
	"fmt"
	"hash/crc32"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"sync"
	"time"

	"github.com/evanw/esbuild/pkg/api"
)

//go:embed client dashboard error.html
var sources embed.FS

var errorPage = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(sources, "error.html")) })

// An asset is built on first use, so that the repository holds only its source.
type asset struct {
	name, contentType string
	content           func() []byte
}

var assets = []asset{
	{"client.js", "text/javascript", sync.OnceValue(func() []byte { return bundle("client/main.ts") })},
	{"dashboard.js", "text/javascript", sync.OnceValue(func() []byte { return bundle("dashboard/main.ts") })},
	{"dashboard.css", "text/css", sync.OnceValue(func() []byte { return join("client/theme.css", "client/problem.css", "dashboard/style.css") })},
}

func (a asset) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", a.contentType+"; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("Etag", fmt.Sprintf(`"%x"`, crc32.ChecksumIEEE(a.content())))
	http.ServeContent(w, r, a.name, time.Time{}, bytes.NewReader(a.content()))
}

func join(names ...string) (all []byte) {
	for _, name := range names {
		content, _ := sources.ReadFile(name) // it is embedded
		all = append(all, content...)
	}
	return all
}

func bundle(entry string) []byte {
	result := api.Build(api.BuildOptions{
		EntryPoints: []string{"./" + entry}, Bundle: true, Format: api.FormatIIFE, Target: api.ES2022, MinifyWhitespace: true, MinifySyntax: true,
		Plugins: []api.Plugin{{Name: "embedded", Setup: func(b api.PluginBuild) {
			b.OnResolve(api.OnResolveOptions{Filter: "."}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
				return api.OnResolveResult{Namespace: "watchd", Path: path.Join(path.Dir(a.Importer), a.Path)}, nil
			})
			b.OnLoad(api.OnLoadOptions{Filter: "."}, func(a api.OnLoadArgs) (api.OnLoadResult, error) {
				source, err := fs.ReadFile(sources, a.Path)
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

func serveDashboard(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
	http.ServeFileFS(w, r, sources, "dashboard/index.html")
}
