package compile

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/jsonc"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A tsconfig is the options of a tsconfig.json, with those that it extends.
type tsconfig struct {
	path     string // "" if there is no file
	options  map[string]json.RawMessage
	raw      string // the options, for esbuild
	baseURL  string
	paths    map[string][]string
	pathsDir string
	errors   report.Diagnostics
}

// tsconfigs finds and remembers the configuration of each directory.
type tsconfigs struct {
	files files

	mu    sync.Mutex
	byDir map[string]*tsconfig
	found map[string]bool // every file that was looked for; true if it is an input
}

func newTSConfigs(f files) *tsconfigs {
	return &tsconfigs{files: f, byDir: map[string]*tsconfig{}, found: map[string]bool{}}
}

// read reports whether path was read or looked for.
func (c *tsconfigs) read(path string) bool {
	_, ok := c.found[path]
	return ok
}

func (c *tsconfigs) nearest(dir string) *tsconfig {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.search(dir)
}

func (c *tsconfigs) search(dir string) *tsconfig {
	if config := c.byDir[dir]; config != nil {
		return config
	}
	config := &tsconfig{options: map[string]json.RawMessage{}}
	if path, ok := c.first(filepath.Join(dir, "tsconfig.json"), filepath.Join(dir, "jsconfig.json")); ok {
		config.path = path
		c.merge(config, path, nil)
		delete(config.options, "paths")
		raw, _ := json.Marshal(map[string]any{"compilerOptions": config.options}) // all parts are valid JSON
		config.raw = string(raw)
	} else if parent := filepath.Dir(dir); parent != dir {
		config = c.search(parent)
	}
	c.byDir[dir] = config
	return config
}

func (c *tsconfigs) first(paths ...string) (string, bool) {
	for _, path := range paths {
		c.found[path] = c.files.isFile(path)
		if c.found[path] {
			return path, true
		}
	}
	return "", false
}

func (c *tsconfigs) merge(into *tsconfig, path string, chain []string) {
	var file struct {
		Extends         any
		CompilerOptions map[string]json.RawMessage
		References      []struct{ Path string }
	}
	var typed struct {
		CompilerOptions struct {
			BaseURL *string
			Paths   map[string][]string
		}
	}
	data, err := c.files.read(path)
	if err == nil {
		err = jsonc.Unmarshal(textfile.Decode(data), &file, &typed)
	}
	if err != nil {
		into.errors = append(into.errors, c.files.locate(path, jsonc.Line(err), "", err.Error()))
		return
	}

	dir, chain := filepath.Dir(path), append(chain, path)
	bases, _ := file.Extends.([]any)
	if one, ok := file.Extends.(string); ok {
		bases = []any{one}
	}
	if len(file.References) > 0 && bases == nil && file.CompilerOptions["target"] == nil {
		// The file only lists other projects, as in Vite's templates. The first of them is the app's.
		bases = []any{"./" + file.References[0].Path}
	}
	for _, base := range bases {
		name := fmt.Sprint(base)
		if found, ok := c.first(extendsCandidates(dir, name)...); !ok {
			for _, wanted := range extendsCandidates(dir, name) {
				c.found[wanted] = !strings.HasPrefix(c.files.name(wanted), "../../")
			}
			into.errors = append(into.errors, c.files.locate(path, 1, strings.TrimPrefix(name, "./"), fmt.Sprintf("cannot find %q, which it extends", name)))
		} else if !slices.Contains(chain, found) {
			c.merge(into, found, chain)
		}
	}
	maps.Copy(into.options, file.CompilerOptions)
	if base := typed.CompilerOptions.BaseURL; base != nil {
		into.baseURL = filepath.Join(dir, *base)
	}
	if paths := typed.CompilerOptions.Paths; paths != nil {
		into.paths, into.pathsDir = paths, dir
	}
}

func extendsCandidates(dir, name string) (paths []string) {
	add := func(path string) { paths = append(paths, path, path+".json", filepath.Join(path, "tsconfig.json")) }
	switch {
	case filepath.IsAbs(name):
		add(name)
	case strings.HasPrefix(name, "."):
		add(filepath.Join(dir, name))
	default:
		for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			add(filepath.Join(dir, "node_modules", name))
		}
	}
	return paths
}

// aliases lists the paths that `paths` and `baseUrl` give for a specifier.
func (c *tsconfig) aliases(specifier string) (paths []string) {
	dir := c.pathsDir
	if c.baseURL != "" {
		dir = c.baseURL
	}
	targets, star, longest := c.paths[specifier], "", -1
	for pattern, list := range c.paths {
		prefix, suffix, wild := strings.Cut(pattern, "*")
		rest, starts := strings.CutPrefix(specifier, prefix)
		middle, ends := strings.CutSuffix(rest, suffix)
		if wild && starts && ends && len(prefix) > longest && c.paths[specifier] == nil {
			targets, star, longest = list, middle, len(prefix)
		}
	}
	for _, target := range targets {
		if !strings.HasSuffix(target, ".d.ts") {
			paths = append(paths, filepath.Join(dir, strings.Replace(target, "*", star, 1)))
		}
	}
	if c.baseURL != "" {
		paths = append(paths, filepath.Join(c.baseURL, specifier))
	}
	return paths
}
