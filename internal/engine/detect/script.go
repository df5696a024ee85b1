package detect

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/fileserver"
	"github.com/watchd-dev/watchd/internal/frontend"
	"github.com/watchd-dev/watchd/internal/jsonc"
	"github.com/watchd-dev/watchd/internal/textfile"
)

func scriptApp(cfg *config.Config) (Finding, error) {
	f := Finding{worker: &engine.Worker{Dir: cfg.Dir, Public: fileserver.Dir(cfg.Path("public"))}}
	if err := f.readWrangler(cfg); err != nil {
		return f, err
	}
	switch {
	case cfg.Entry != "":
		f.Entry, f.Why = cfg.Entry, "runs "+cfg.Entry
	case f.Entry == "":
		entry, err := serverEntry(cfg)
		if err != nil {
			return f, err
		}
		f.Entry, f.Why = entry, "found "+entry
	}
	f.worker.Entry = f.Entry
	return f, nil
}

// readSettings decodes a JSON, JSONC or TOML file, and reports whether there is one.
func readSettings(cfg *config.Config, name string, into ...any) (bool, error) {
	text, err := textfile.Read(cfg.Path(name))
	line := 0
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
	case filepath.Ext(name) == ".toml":
		for _, target := range into {
			err = cmp.Or(err, toml.Unmarshal([]byte(text), target))
		}
		if e, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ = e.Position()
		}
	default:
		err = jsonc.Unmarshal(text, into...)
		line = jsonc.Line(err)
	}
	if err != nil {
		return true, compiler.Diagnostics{{File: name, Line: line, Column: min(line, 1), Message: strings.TrimPrefix(err.Error(), "toml: ")}}
	}
	return true, nil
}

// serverEntry finds a script that the page, if there is one, does not load.
func serverEntry(cfg *config.Config) (string, error) {
	var manifest struct {
		Main, Module any
		Scripts      map[string]any
	}
	if _, err := readSettings(cfg, "package.json", &manifest); err != nil {
		return "", err
	}
	var candidates []string
	for _, name := range []string{"dev", "start"} { // main often names the compiled file, and these the source
		line, _ := manifest.Scripts[name].(string)
		for word := range strings.FieldsSeq(line) {
			if isScript(word) && !strings.Contains(word, "config") && !isCompiled(word) {
				candidates = append(candidates, word)
			}
		}
	}
	main, _ := cmp.Or(manifest.Main, manifest.Module).(string)
	if !isCompiled(main) {
		candidates = append(candidates, main)
	}
	for _, stem := range []string{"src/index", "src/server", "server", "server/index", "src/worker", "worker", "index", "src/main", "main", "src/app", "app"} {
		for _, ext := range scriptTypes() {
			candidates = append(candidates, stem+ext)
		}
	}

	page := frontend.ReadScripts(cfg.Path("index.html"), "/index.html")
	loaded, hasPage := slices.Concat(page.Modules, page.Others), isFile(cfg.Path("index.html"))
	for _, name := range append(candidates, main) {
		name = cfg.Name(cfg.Path(name))
		if isScript(name) && isFile(cfg.Path(name)) && !slices.Contains(loaded, "/"+name) && (!hasPage || looksLikeServer(cfg.Path(name))) {
			return name, nil
		}
	}
	return "", nil
}

func scriptTypes() []string {
	return []string{".ts", ".tsx", ".js", ".jsx", ".mts", ".mjs", ".cjs", ".cts"}
}

func isScript(name string) bool { return slices.Contains(scriptTypes(), filepath.Ext(name)) }

func isCompiled(name string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(name, "./"), "/")
	return first == "dist" || first == "build" || first == "out"
}

var serverWords = regexp.MustCompile(`\.listen\(|\bserve\(|createServer|\bResponse\b|\bHono\b|\bAutoRouter\b|export\s+default\s*\{[^}]*\bfetch\b|export\s+default\s+(app|router|server)\b`)

// looksLikeServer tells a server from a file that the page loads through another one.
func looksLikeServer(path string) bool {
	text, _ := textfile.Read(path)
	return serverWords.MatchString(text) || strings.Contains(filepath.Base(path), "server")
}

func (f *Finding) readWrangler(cfg *config.Config) error {
	var file struct {
		Main   string
		Vars   map[string]any
		Assets struct {
			Directory, Binding string
			NotFoundHandling   string `json:"not_found_handling" toml:"not_found_handling"`
			RunWorkerFirst     any    `json:"run_worker_first" toml:"run_worker_first"`
		}
	}
	var all map[string]any
	for _, name := range []string{"wrangler.json", "wrangler.jsonc", "wrangler.toml"} {
		f.files = append(f.files, cfg.Path(name))
		if found, err := readSettings(cfg, name, &file, &all); err != nil {
			return err
		} else if !found {
			continue
		}
		f.Entry, f.Why = file.Main, fmt.Sprintf("%s names %s", name, file.Main)
		w := f.worker
		w.Wrangler, w.Vars, w.AssetsBinding = true, file.Vars, file.Assets.Binding
		w.WorkerFirst, w.SinglePage = file.Assets.RunWorkerFirst == true, file.Assets.NotFoundHandling == "single-page-application"
		if file.Assets.Directory != "" {
			w.Public = fileserver.Dir(cfg.Path(file.Assets.Directory))
		}
		if lacking := lackingBindings(all); len(lacking) > 0 {
			f.notices = append(f.notices, fmt.Sprintf("%s has bindings that watchd lacks, so they are undefined in env: %s", name, strings.Join(lacking, ", ")))
		}
		break
	}
	return nil
}

// lackingBindings finds them by their form, so that kinds which are added later are named too.
func lackingBindings(file map[string]any) (names []string) {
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
