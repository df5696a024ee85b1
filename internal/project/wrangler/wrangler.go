// Package wrangler reads the settings of a Cloudflare Worker.
package wrangler

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/dotenv"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/datafile"
)

// SecretsFile is where wrangler keeps secrets for development.
const SecretsFile = ".dev.vars"

// Names lists the files that wrangler looks for, in its order.
func Names() []string { return []string{"wrangler.json", "wrangler.jsonc", "wrangler.toml"} }

// A File is what watchd uses of a wrangler file. The zero value stands for a project without one.
type File struct {
	// Name is one of [Names].
	Name string
	// Main is the Worker's entry module.
	Main          string
	Vars          map[string]any
	AssetsDir     string
	AssetsBinding string
	// WorkerFirst says that public files are reached only through the binding.
	WorkerFirst bool
	// SinglePage says that the binding answers with index.html where there is no file.
	SinglePage bool
	// prefersWorker says that every navigation reaches the Worker. Otherwise workerRoutes are the patterns that do.
	prefersWorker bool
	workerRoutes  []string
	// Unsupported describes each binding that watchd cannot supply, as in "DB (D1)".
	Unsupported []string
}

// Read reads the wrangler file in dir, if there is one.
func Read(dir string) (File, error) {
	var known struct {
		Main   string
		Vars   map[string]any
		Date   string   `json:"compatibility_date" toml:"compatibility_date"`
		Flags  []string `json:"compatibility_flags" toml:"compatibility_flags"`
		Assets struct {
			Directory, Binding string
			NotFoundHandling   string `json:"not_found_handling" toml:"not_found_handling"`
			RunWorkerFirst     any    `json:"run_worker_first" toml:"run_worker_first"`
		}
	}
	var all map[string]any
	for _, name := range Names() {
		found, err := datafile.Read(dir, name, &known, &all)
		if err != nil {
			return File{}, err
		}
		if found {
			return File{
				Name: name, Main: known.Main, Vars: known.Vars, AssetsDir: known.Assets.Directory, AssetsBinding: known.Assets.Binding,
				WorkerFirst: known.Assets.RunWorkerFirst == true, SinglePage: known.Assets.NotFoundHandling == "single-page-application",
				prefersWorker: !prefersAssets(known.Date, known.Flags), workerRoutes: stringsOf(known.Assets.RunWorkerFirst),
				Unsupported: unsupportedBindings(all),
			}, nil
		}
	}
	return File{}, nil
}

func prefersAssets(date string, flags []string) bool {
	return slices.Contains(flags, "assets_navigation_prefers_asset_serving") ||
		(date == "" || date >= "2025-04-01") && !slices.Contains(flags, "assets_navigation_has_no_effect")
}

func stringsOf(value any) (all []string) {
	list, _ := value.([]any)
	for _, item := range list {
		all = append(all, fmt.Sprint(item))
	}
	return all
}

// NavigationIsPage reports whether a navigation to a path with no file gets index.html, and not the Worker's answer.
func (f File) NavigationIsPage(path string) bool {
	if len(f.workerRoutes) == 0 {
		return f.SinglePage && !f.prefersWorker
	}
	matches := func(prefix string) bool {
		return slices.ContainsFunc(f.workerRoutes, func(route string) bool {
			pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(route), `\*`, ".*") + "$"
			return regexp.MustCompile(pattern).MatchString(prefix + path)
		})
	}
	return f.SinglePage && (!matches("") || matches("!"))
}

// ReadSecrets returns the variables in the project's [SecretsFile], if it has one.
// It also returns the lines that it had to skip.
func ReadSecrets(dir string) (map[string]string, report.Diagnostics, error) {
	return dotenv.Read(dir, []string{SecretsFile}, dotenv.NodeExpanded, nil)
}

// unsupportedBindings finds bindings by their form, so that kinds which Cloudflare adds later are named too.
func unsupportedBindings(file map[string]any) (names []string) {
	kinds := map[string]string{"kv_namespaces": "KV", "d1_databases": "D1", "r2_buckets": "R2", "durable_objects": "Durable Objects"}
	var search func(key string, v any)
	search = func(key string, v any) {
		switch v := v.(type) {
		case []any:
			for _, item := range v {
				search(key, item)
			}
		case map[string]any:
			if name := v["binding"]; name != nil || key == "durable_objects" && v["name"] != nil {
				names = append(names, fmt.Sprintf("%v (%s)", cmp.Or(name, v["name"]), cmp.Or(kinds[key], key)))
			}
			search(key, v["bindings"])
			search(key, v["producers"])
		}
	}
	for _, key := range slices.Sorted(maps.Keys(file)) {
		if key != "assets" && key != "vars" && key != "env" {
			search(key, file[key])
		}
	}
	return names
}
