package direct

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/gobuild/exportdata"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// ToolEnv returns variables that turn off garbage collection, up to a memory limit, in the
// compiler and the linker. Those are short-lived, and would spend a fifth of their time on it.
// Put the variables before the real environment, so that it can override them.
func ToolEnv() []string { return []string{"GOGC=off", "GOMEMLIMIT=1GiB"} }

// Compile brings the archives up to date, and returns the packages that it compiled. The
// changed argument lists the files known to have been written since the last successful build.
// After an error the plan is as it was, and the caller should run go build instead.
func (p *Plan) Compile(ctx context.Context, changed []string) (compiled []string, err error) {
	now := Stamp(p.graph)
	edited, err := p.edited(changed, now)
	if err != nil {
		return nil, err
	}
	b := p.newBuild()
	if err := b.compileAll(ctx, edited); err != nil {
		return nil, err
	}
	p.archives, p.stamps = b.archives, now
	return b.compiled, nil
}

// Link runs the linker on the archives, and writes the executable to output.
func (p *Plan) Link(ctx context.Context, output string) error {
	return p.newBuild().run(ctx, p.recipe.link, output, "-buildid="+rand.Text(), p.archives[p.recipe.main])
}

// RemoveUnused removes the files of earlier runs, apart from the current archives.
func (p *Plan) RemoveUnused() {
	used := slices.Collect(maps.Values(p.archives))
	entries, _ := sharedfile.ReadDir(p.work)
	for _, e := range entries {
		if path := filepath.Join(p.work, e.Name()); !slices.Contains(used, path) {
			_ = os.Remove(path)
		}
	}
}

func (p *Plan) newBuild() *build {
	return &build{Plan: p, archives: maps.Clone(p.archives), differs: map[string]bool{}}
}

// A build is one run of a plan. It changes nothing in the plan until it has succeeded.
type build struct {
	*Plan
	mu       sync.Mutex
	archives map[string]string
	differs  map[string]bool // the packages whose export data has changed
	compiled []string
}

func (b *build) compileAll(ctx context.Context, edited map[string]bool) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var all sync.WaitGroup
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	affected := map[string]chan struct{}{} // each is closed when its package is up to date
	for _, pkg := range b.graph.Packages {
		var imports []chan struct{}
		for _, path := range pkg.Imports {
			if done := affected[path]; done != nil {
				imports = append(imports, done)
			}
		}
		if len(imports) == 0 && !edited[pkg.Dir] {
			continue
		}
		done := make(chan struct{})
		affected[pkg.ImportPath] = done
		all.Go(func() {
			defer close(done)
			for _, imported := range imports {
				<-imported
			}
			slots <- struct{}{}
			defer func() { <-slots }()
			b.mu.Lock()
			stale := edited[pkg.Dir] || slices.ContainsFunc(pkg.Imports, func(path string) bool { return b.differs[path] })
			b.mu.Unlock()
			if stale && ctx.Err() == nil {
				if err := b.compile(ctx, pkg); err != nil {
					fail(err)
				}
			}
		})
	}
	all.Wait()
	return context.Cause(ctx)
}

func (b *build) compile(ctx context.Context, pkg *golist.Package) error {
	c := b.recipe.compiles[pkg.ImportPath]
	var files []string
	for _, name := range pkg.GoFiles {
		files = append(files, filepath.Join(pkg.Dir, name))
	}
	// The output of go build -n abbreviates the working directory to ".". With an overlay or
	// coverage, it names other files than the package's own.
	same := func(printed, file string) bool {
		return printed == file || printed == "."+strings.TrimPrefix(file, b.dir)
	}
	if c == nil || !slices.EqualFunc(c.inputs, files, same) {
		return fmt.Errorf("%s is built from more than Go files", pkg.ImportPath)
	}
	archive := b.newFile()
	if err := b.run(ctx, c, archive, files...); err != nil {
		return err
	}
	before := b.Plan.archives[pkg.ImportPath]
	difference, err := exportdata.Compare(before, archive)
	if difference == exportdata.Positions && !b.debug {
		difference, err = exportdata.None, exportdata.Restore(before, archive)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.archives[pkg.ImportPath], b.differs[pkg.ImportPath] = archive, difference != exportdata.None
	b.compiled = append(b.compiled, pkg.ImportPath)
	return err
}

func (b *build) newFile() string { return filepath.Join(b.work, rand.Text()) }

func (b *build) run(ctx context.Context, c *call, output string, last ...string) error {
	config := []byte(c.config)
	b.mu.Lock()
	for _, path := range c.imports {
		config = fmt.Appendf(config, "packagefile %s=%s\n", path, b.archives[path])
	}
	b.mu.Unlock()
	args := []string{"-o", output}
	for flag, content := range map[string][]byte{"-importcfg": config, "-embedcfg": []byte(c.embeds)} {
		if len(content) > 0 {
			args = append(args, flag, b.newFile())
			if err := os.WriteFile(args[len(args)-1], content, 0o600); err != nil {
				return err
			}
		}
	}
	cmd := exec.CommandContext(ctx, c.tool, slices.Concat(args, c.flags, last)...)
	cmd.Dir, cmd.Env = b.dir, slices.Concat(ToolEnv(), os.Environ(), b.env, c.env)
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", filepath.Base(c.tool), err)
	}
	return nil
}
