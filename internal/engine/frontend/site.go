package frontend

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// outputPrefix is the URL path of the outputs that no page names.
const outputPrefix = "/@watchd/"

//go:embed stylesheet.js
var stylesheetLoader string

// A Site is the module scripts of a folder's pages, bundled together in memory so
// that what they share runs once. It is safe for concurrent use.
type Site struct {
	mu sync.Mutex
	builder
	env     map[string]string
	entries []string          // URL paths
	added   []string          // the entries that came from Add
	outputs map[string][]byte // by URL path

	// A stylesheet is built again by itself, which takes a fraction of the time.
	sheets   map[string][]string // for each CSS output, the files that scripts import
	outdated map[string]bool     // the CSS outputs that are out of date
	broken   map[string]bool     // the outdated CSS outputs that have failed to build
	classes  map[string]string   // for each CSS module, the names that scripts can see
	quoted   map[string]bool     // the files whose text or hash is in a script, by ?raw and the like
	clash    bool                // two CSS modules have one name, so only a whole build numbers their classes right
}

// NewSite returns a site with no scripts yet.
func NewSite(dir string) *Site { return &Site{builder: builder{dir: dir}} }

// Inputs returns what the last build read.
func (s *Site) Inputs() report.Inputs {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.inputs
}

// Changed reports whether scripts have to be built again for a file. If only
// stylesheets depend on it, those are built when they are next asked for.
func (s *Site) Changed(path string) (rebuild bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.dependsOn(path) {
		return len(s.broken) > 0 && isAsset.MatchString(path) // it may be what a stylesheet lacks
	}
	if s.failed || !s.isInput(path) || filepath.Ext(path) != ".css" || s.quoted[path] || s.classes[path] != classNames(path) {
		return true
	}
	for name := range s.sheets {
		s.outdated[name] = true
	}
	return false
}

var className = regexp.MustCompile(`[.#][A-Za-z_-][\w-]*[^;{}]*\{|composes[^;}]*|@keyframes\s+\S+`)

// classNames returns the parts of a CSS module that scripts depend on, such as its selectors. It is empty for
// other stylesheets.
func classNames(path string) string {
	content, err := sharedfile.Read(path)
	if err != nil {
		return "missing"
	} else if !strings.HasSuffix(path, ".module.css") {
		return ""
	}
	return strings.Join(className.FindAllString(string(content), -1), "\n")
}

// Rebuild builds the given entries, and those added earlier that are still there.
func (s *Site) Rebuild(ctx context.Context, entries []string, env map[string]string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.env = env
	s.added = slices.DeleteFunc(s.added, func(name string) bool { return !paths.IsFile(filepath.Join(s.dir, name)) })
	return s.buildEntries(ctx, slices.Concat(s.added, entries))
}

// Add bundles further entries. If that fails, the site stays as it was.
func (s *Site) Add(ctx context.Context, entries ...string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	fresh := slices.DeleteFunc(slices.Clone(entries), func(name string) bool { return slices.Contains(s.entries, name) })
	if len(fresh) == 0 {
		return nil
	}
	err := s.extend(ctx, fresh)
	if err == nil {
		s.added = append(s.added, fresh...)
	}
	return err
}

// extend builds the site with further entries. It keeps the earlier chunks, which an open page may still
// import.
func (s *Site) extend(ctx context.Context, entries []string) error {
	outputs := s.outputs
	if err := s.buildEntries(ctx, slices.Concat(s.entries, entries)); err != nil {
		return err
	}
	for name, content := range outputs {
		if s.outputs[name] == nil {
			s.outputs[name] = content
		}
	}
	return nil
}

// Stylesheets returns the URLs of the CSS that entries import.
func (s *Site) Stylesheets(entries []string) (urls []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range entries {
		if _, ok := s.sheets[sheetOf(name)]; ok {
			urls = append(urls, escape(sheetOf(name)))
		}
	}
	return urls
}

func sheetOf(entry string) string { return outputPrefix + entry[1:] + ".css" }

func escape(urlPath string) string { return (&url.URL{Path: urlPath}).String() }

// Output returns a script or one of its parts by its URL path, or nil.
func (s *Site) Output(ctx context.Context, urlPath string) (content []byte, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.outdated[urlPath] && s.clash:
		err = s.extend(ctx, nil)
	case s.outdated[urlPath]:
		err = s.buildSheet(urlPath)
	}
	if err != nil {
		return nil, err
	}
	return s.outputs[urlPath], nil
}

func (s *Site) options() api.BuildOptions {
	opts := options(s.dir, Development, s.env, true)
	opts.Outdir, opts.PublicPath = filepath.Join(s.dir, outputPrefix), outputPrefix
	return opts
}

func (s *Site) buildEntries(ctx context.Context, entries []string) error {
	slices.Sort(entries)
	entries = slices.Compact(entries)
	opts := s.options()
	opts.Splitting = true
	for _, name := range entries {
		opts.EntryPointsAdvanced = append(opts.EntryPointsAdvanced, api.EntryPoint{InputPath: "." + name, OutputPath: name[1:]})
	}
	files, meta, err := s.build(ctx, opts)
	if err != nil {
		return err
	}
	s.entries, s.outputs = entries, map[string][]byte{}
	s.sheets, s.outdated, s.broken = map[string][]string{}, map[string]bool{}, map[string]bool{}
	s.store(files)
	for _, name := range entries {
		s.outputs[name] = s.outputs[outputPrefix+name[1:]+".js"]
		if sheet := sheetOf(name); s.outputs[sheet] != nil {
			s.outputs[name] = append(loaderFor(sheet), s.outputs[name]...)
			s.sheets[sheet] = importedSheets(s.outputs[sheet], meta)
		}
	}
	s.recordStyles(meta)
	return nil
}

// recordStyles records the class names and file contents that are compiled into scripts, so that Changed can
// tell when a stylesheet can be built by itself.
func (s *Site) recordStyles(meta metafile) {
	s.classes, s.quoted, s.clash = map[string]string{}, map[string]bool{}, false
	modules := map[string]bool{}
	for input := range meta.Inputs {
		name, _, hasSuffix := strings.Cut(input, "?")
		file := filepath.Join(s.dir, name)
		if hasSuffix {
			s.quoted[file] = true
		} else if strings.HasSuffix(name, ".module.css") {
			s.classes[file] = classNames(file)
			s.clash, modules[path.Base(name)] = s.clash || modules[path.Base(name)], true
		}
	}
}

func (s *Site) store(files []api.OutputFile) {
	for _, f := range files {
		s.outputs[filepath.ToSlash(strings.TrimPrefix(f.Path, s.dir))] = f.Contents
	}
}

// loaderFor returns the code that links a stylesheet into the page. It has no line break, so that the source
// map of the module after it stays right.
func loaderFor(sheet string) []byte {
	quoted, _ := json.Marshal(escape(sheet))
	_, code, _ := strings.Cut(stylesheetLoader, "\n")
	return []byte(strings.NewReplacer("\r", "", "\n", " ", `"STYLESHEET"`, string(quoted)).Replace(code))
}

var sourceComment = regexp.MustCompile(`(?m)^/\* (.+) \*/$`)

// importedSheets lists the stylesheets that scripts import, in their order in css. It reads that order from
// the comments that esbuild puts ahead of each file.
func importedSheets(css []byte, meta metafile) (names []string) {
	byScript := map[string]bool{}
	for importer, input := range meta.Inputs {
		for _, in := range input.Imports {
			byScript[in.Path] = byScript[in.Path] || filepath.Ext(importer) != ".css"
		}
	}
	for _, m := range sourceComment.FindAllSubmatch(css, -1) {
		if byScript[string(m[1])] {
			names = append(names, string(m[1]))
		}
	}
	return names
}

func (s *Site) buildSheet(urlPath string) error {
	var imports strings.Builder
	for _, name := range s.sheets[urlPath] {
		fmt.Fprintf(&imports, "@import %q;\n", "./"+name)
	}
	opts := s.options()
	opts.Outdir, opts.Outfile = "", filepath.Join(s.dir, urlPath)
	opts.PublicPath = path.Dir(urlPath) // where Outfile puts the images
	opts.Stdin = &api.StdinOptions{Contents: imports.String(), ResolveDir: s.dir, Loader: api.LoaderCSS}
	result := api.Build(opts)
	if len(result.Errors) > 0 {
		s.broken[urlPath] = true
		return tooloutput.ESBuild(result.Errors)
	}
	var meta metafile
	if err := json.Unmarshal([]byte(result.Metafile), &meta); err != nil {
		return err
	}
	s.inputs.Files = meta.files(s.dir, s.inputs.Files) // it may import more now
	s.store(result.OutputFiles)
	delete(s.outdated, urlPath)
	delete(s.broken, urlPath)
	return nil
}

// Close frees esbuild's caches.
func (s *Site) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.close()
}
