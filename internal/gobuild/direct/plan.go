// Package direct rebuilds a Go program by calling the compiler and the linker,
// which saves the time that the go command takes to decide what to do.
//
// It handles one kind of change: an edit to existing Go files that leaves their imports and
// directives as they are. The compiler's result depends only on its flags, the package's files
// and the export data of its imports. So a package is compiled again if its files or that
// export data have changed. The linker checks the fingerprints again.
package direct

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
)

// knownVersions are the toolchains whose commands and archives this package can read.
var knownVersions = regexp.MustCompile(`^go1\.26(\.\d+)?$`)

// A Plan has the commands of one build, and the archives of its last run.
// It is not safe for concurrent use.
type Plan struct {
	dir, work string
	env       []string
	graph     *golist.Graph
	recipe    *recipe
	archives  map[string]string // by import path
	stamps    map[string]stamp  // of the input files, taken before the archives were made
}

// A Source describes the build that [NewPlan] makes a plan for.
type Source struct {
	// Dir is where the go command runs, and Work an empty directory for the plan.
	Dir, Work string
	// Graph is the latest listing, which tells what files to look at.
	Graph *golist.Graph
	// Go runs the go command, and Args are the flags and the package for it.
	Go   func(ctx context.Context, args ...string) (stdout, stderr *bytes.Buffer, err error)
	Args []string
}

// NewPlan asks the go command how it builds the program, and where its archives are.
func NewPlan(ctx context.Context, src Source) (*Plan, error) {
	p := &Plan{dir: src.Dir, work: src.Work, archives: map[string]string{}, stamps: statInputs(src.Graph)}
	var env map[string]string
	out, _, err := src.Go(ctx, "env", "-json")
	if err == nil {
		err = json.Unmarshal(out.Bytes(), &env)
	}
	if err != nil {
		return nil, err
	}
	if !knownVersions.MatchString(env["GOVERSION"]) {
		return nil, fmt.Errorf("%s is not a known toolchain", env["GOVERSION"])
	}
	for name, value := range env { // as the go command does for its tools
		p.env = append(p.env, name+"="+value)
	}

	out, _, err = src.Go(ctx, slices.Concat(golist.Arguments("Export"), []string{"-export"}, src.Args)...)
	if err == nil {
		p.graph, err = golist.Parse(src.Dir, out)
	}
	if err != nil {
		return nil, err
	}
	for _, pkg := range p.graph.Packages {
		p.archives[pkg.ImportPath] = pkg.Export
	}
	_, script, err := src.Go(ctx, slices.Concat([]string{"build", "-n", "-a", "-o", filepath.Join(src.Work, "unused")}, src.Args)...)
	if err != nil {
		return nil, err
	}
	p.recipe, err = parseRecipe(script.String(), env["GOTOOLDIR"])
	if err != nil {
		return nil, err
	}
	for _, path := range p.recipe.link.imports {
		if p.archives[path] == "" {
			return nil, fmt.Errorf("%s has not been compiled", path)
		}
	}
	return p, nil
}

type stamp struct{ size, modified int64 }

// statInputs returns the size and modification time of every file that the build reads, or
// would read if the packages were listed again.
func statInputs(g *golist.Graph) map[string]stamp {
	paths := g.Files()
	for _, dir := range g.Dirs() {
		entries, _ := os.ReadDir(dir) // if it is gone, so are its files
		for _, e := range entries {
			if golist.IsSource(e.Name()) {
				paths = append(paths, filepath.Join(dir, e.Name()))
			}
		}
	}
	stamps := make(map[string]stamp, len(paths))
	for _, path := range paths {
		if _, seen := stamps[path]; seen {
			continue
		}
		if info, err := os.Stat(path); err == nil {
			stamps[path] = stamp{info.Size(), info.ModTime().UnixNano()}
		}
	}
	return stamps
}

// edited returns the directories of the packages that have changed. It compares stamps in
// addition to using the reported files, since some files are not watched.
func (p *Plan) edited(reported []string, now map[string]stamp) (map[string]bool, error) {
	changed := slices.Clone(reported) // two saves within a clock tick have one stamp
	for _, path := range slices.AppendSeq(slices.Collect(maps.Keys(now)), maps.Keys(p.stamps)) {
		if now[path] != p.stamps[path] {
			changed = append(changed, path)
		}
	}
	dirs := map[string]bool{}
	for _, path := range changed {
		if !p.graph.OnlyBodyDiffers(path) {
			return nil, fmt.Errorf("more than the body of a Go file has changed: %s", path)
		}
		dirs[filepath.Dir(path)] = true
	}
	return dirs, nil
}
