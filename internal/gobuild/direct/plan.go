// Package direct rebuilds a Go program by calling the compiler and the linker,
// which saves the time that the go command takes to decide what to do.
//
// It handles one kind of change: an edit to existing Go files that leaves their imports and directives as
// they are, or to embedded files. The compiler's result depends only on its flags, the package's files
// and the export data of its imports. So a package is compiled again if its files or that
// export data have changed. The linker checks the fingerprints again.
package direct

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// knownVersions are the toolchains whose commands and archives this package can read.
var knownVersions = regexp.MustCompile(`^go1\.2[67](\.\d+)?( X:\S+|-X:\S+)?$`)

// A Plan has the commands of one build, and the archives of its last run.
// It is not safe for concurrent use.
type Plan struct {
	dir, work string
	env       []string
	debug     bool
	graph     *golist.Graph
	recipe    *recipe
	archives  map[string]string // by import path
	stamps    Stamps            // taken before the archives were made
	listed    Stamps            // taken after the go command had made the first ones
}

// A Source describes the build that [NewPlan] makes a plan for.
type Source struct {
	// Dir is where the go command runs, and Work an empty directory for the plan.
	Dir, Work string
	// Graph is the latest listing, which tells what files to look at.
	Graph *golist.Graph
	// Env is what `go env` prints.
	Env map[string]string
	// Debug says that the program has debug information, for which the positions of imported declarations matter.
	Debug bool
	// Go runs the go command, and Args are the flags and the package for it.
	Go   func(ctx context.Context, args ...string) (stdout, stderr *bytes.Buffer, err error)
	Args []string
}

// CheckToolchain returns an error unless a plan can be made with this version of Go.
func CheckToolchain(version string) error {
	if !knownVersions.MatchString(version) {
		return fmt.Errorf("watchd knows the compiler of Go 1.26 and 1.27, and this is %s", version)
	}
	return nil
}

// NewPlan has the go command compile the program, and asks it for its commands and its archives.
func NewPlan(ctx context.Context, src Source) (*Plan, error) {
	if err := CheckToolchain(src.Env["GOVERSION"]); err != nil {
		return nil, err
	}
	p := &Plan{dir: src.Dir, work: src.Work, debug: src.Debug, archives: map[string]string{}, stamps: Stamp(src.Graph)}
	for name, value := range src.Env { // as the go command does for its tools
		p.env = append(p.env, name+"="+value)
	}
	var listErr, recipeErr error
	var both sync.WaitGroup
	both.Go(func() { listErr = p.findArchives(ctx, src) })
	both.Go(func() { recipeErr = p.findRecipe(ctx, src) })
	both.Wait()
	if err := errors.Join(listErr, recipeErr); err != nil {
		return nil, err
	}
	for _, path := range p.recipe.link.imports {
		if p.archives[path] == "" {
			return nil, fmt.Errorf("%s has not been compiled", path)
		}
	}
	return p, nil
}

func (p *Plan) findArchives(ctx context.Context, src Source) error {
	out, _, err := src.Go(ctx, slices.Concat(golist.Arguments("Export"), []string{"-export"}, src.Args)...)
	if err != nil {
		return err
	}
	p.listed = Stamp(src.Graph)
	if p.graph, err = golist.Parse(src.Dir, out); err != nil {
		return err
	}
	for _, pkg := range p.graph.Packages {
		p.archives[pkg.ImportPath] = pkg.Export
	}
	return nil
}

func (p *Plan) findRecipe(ctx context.Context, src Source) error {
	_, script, err := src.Go(ctx, slices.Concat([]string{"build", "-n", "-a", "-o", filepath.Join(src.Work, "unused")}, src.Args)...)
	if err != nil {
		return err
	}
	p.recipe, err = parseRecipe(script.String(), src.Env["GOTOOLDIR"])
	return err
}

// BeganWith reports whether the plan's first archives are those of a build whose inputs had these stamps before it ran.
func (p *Plan) BeganWith(stamps Stamps) bool { return maps.Equal(stamps, p.listed) }

// Packages lists those of the program.
func (p *Plan) Packages() []*golist.Package { return p.graph.Packages }

// Archives returns those that the linker would get now, by import path.
func (p *Plan) Archives() map[string]string {
	archives := map[string]string{}
	for _, path := range p.recipe.link.imports {
		archives[path] = p.archives[path]
	}
	return archives
}

// A Linker is how the linker is called, apart from its archives and its output.
type Linker struct {
	Flags, Env []string
	// Config is the rest of the import configuration, which has the program's build information.
	Config string
}

// Linker returns how the plan calls the linker.
func (p *Plan) Linker() Linker {
	return Linker{p.recipe.link.flags, p.recipe.link.env, p.recipe.link.config}
}

// Stamps are the size and the time of modification of files, by their paths.
type Stamps map[string]struct{ size, modified int64 }

// Stamp looks at every file that the build reads, or would read if the packages were listed again.
func Stamp(g *golist.Graph) Stamps {
	paths := g.Files()
	for _, dir := range g.Dirs() {
		entries, _ := sharedfile.ReadDir(dir) // if it is gone, so are its files
		for _, e := range entries {
			if golist.IsSource(e.Name()) {
				paths = append(paths, filepath.Join(dir, e.Name()))
			}
		}
	}
	stamps := make(Stamps, len(paths))
	for _, path := range paths {
		stamp, seen := stamps[path]
		if seen {
			continue
		}
		if info, err := os.Stat(path); err == nil {
			stamp.size, stamp.modified = info.Size(), info.ModTime().UnixNano()
			stamps[path] = stamp
		}
	}
	return stamps
}

// edited returns the directories of the packages that have changed. It compares stamps in
// addition to using the reported files, since some files are not watched.
func (p *Plan) edited(reported []string, now Stamps) (map[string]bool, error) {
	changed := slices.Clone(reported) // two saves within a clock tick have one stamp
	for _, path := range slices.AppendSeq(slices.Collect(maps.Keys(now)), maps.Keys(p.stamps)) {
		if now[path] != p.stamps[path] {
			changed = append(changed, path)
		}
	}
	slices.Sort(changed)
	edited := map[string]bool{}
	for _, path := range slices.Compact(changed) {
		dirs := p.graph.DirsToCompile(path)
		if dirs == nil {
			return nil, fmt.Errorf("more than the body of a Go file has changed: %s", path)
		}
		for _, dir := range dirs {
			edited[dir] = true
		}
	}
	return edited, nil
}
