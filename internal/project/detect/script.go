package detect

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/wrangler"
	"github.com/watchd-dev/watchd/internal/text/datafile"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/htmlpage"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// scriptApp finds a JavaScript server. The result has no entry if there is none.
func scriptApp(cfg *config.Config) (app App, err error) {
	app.Wrangler, err = wrangler.Read(cfg.Dir)
	switch {
	case err != nil:
	case cfg.Entry != "":
		app.Entry, app.Why = cfg.Entry, "runs "+cfg.Entry
	case app.Wrangler.Main != "":
		app.Entry, app.Why = app.Wrangler.Main, fmt.Sprintf("%s names %s", app.Wrangler.Name, app.Wrangler.Main)
	default:
		app.Entry, err = serverEntry(cfg)
		app.Why = "found " + app.Entry
	}
	return app, err
}

// serverEntry finds the server's entry script, or returns "". It skips the scripts that index.html loads.
func serverEntry(cfg *config.Config) (string, error) {
	var manifest struct {
		Main, Module any
		Scripts      map[string]any
	}
	if _, err := datafile.Read(cfg.Dir, "package.json", &manifest); err != nil {
		return "", err
	}
	var candidates []string
	for _, name := range []string{"dev", "start"} { // main often names the compiled file, while these scripts name the source
		line, _ := manifest.Scripts[name].(string)
		for word := range strings.FieldsSeq(line) {
			if filekind.IsScript(word) && !strings.Contains(word, "config") && !isCompiled(word) {
				candidates = append(candidates, word)
			}
		}
	}
	main, _ := cmp.Or(manifest.Main, manifest.Module).(string)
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
		if filekind.IsScript(name) && paths.IsFile(cfg.Path(name)) && !slices.Contains(loaded, "/"+name) && (!hasPage || looksLikeServer(cfg.Path(name))) {
			return name, nil
		}
	}
	return "", nil
}

func isCompiled(name string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(name, "./"), "/")
	return first == "dist" || first == "build" || first == "out"
}

var serverWords = regexp.MustCompile(`\.listen\(|\bserve\(|createServer|\bResponse\b|\bHono\b|\bAutoRouter\b|export\s+default\s*\{[^}]*\bfetch\b|export\s+default\s+(app|router|server)\b`)

// looksLikeServer guesses whether a script is a server, and not browser code that the page imports indirectly.
func looksLikeServer(path string) bool {
	text, _ := textfile.Read(path)
	return serverWords.MatchString(text) || strings.Contains(filepath.Base(path), "server")
}

var (
	nodeWords     = regexp.MustCompile(`["']node:|\.listen\(|\bserve\(|\brequire\(|createServer`)
	defaultExport = regexp.MustCompile(`\bexport\s+default\b|\bas\s+default\b`)
)

// whyNode says why an app needs Node.js, or returns "". Finding out takes a compile, so it is only done for an
// entry whose text suggests Node.js. Any other app that needs Node.js moves to the node engine at its first
// compile.
func whyNode(dir, entry string) string {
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
