package direct

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
)

// ToolEnv returns variables that turn off garbage collection, up to a memory limit, in the
// compiler and the linker. Those are short-lived, and would spend a fifth of their time on it.
// Put the variables before the real environment, so that it can override them.
func ToolEnv() []string { return []string{"GOGC=off", "GOMEMLIMIT=1GiB"} }

// Build writes the executable to output, and returns the packages that it compiled. The
// changed argument lists the files known to have been written since the last successful build.
// After an error the plan is still valid, and the caller should run go build instead.
func (p *Plan) Build(ctx context.Context, changed []string, output string) (compiled []string, err error) {
	now := statInputs(p.graph)
	edited, err := p.edited(changed, now)
	if err != nil {
		return nil, err
	}
	if len(edited) == 0 {
		return nil, errors.New("nothing has changed, so the build was asked for to be sure")
	}
	b := &build{Plan: p, archives: maps.Clone(p.archives), differs: map[string]bool{}}
	defer b.removeUnused()
	if err := b.compileAll(ctx, edited); err != nil {
		return nil, err
	}
	link := p.recipe.link
	if err := b.run(ctx, link, output, "-buildid="+rand.Text(), b.archives[p.recipe.main]); err != nil {
		return nil, err
	}
	p.archives, p.stamps = b.archives, now
	return b.compiled, nil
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
		return fmt.Errorf("%s is more than Go files", pkg.ImportPath)
	}
	archive := b.newFile()
	if err := b.run(ctx, c, archive, files...); err != nil {
		return err
	}
	before, err := exportData(b.Plan.archives[pkg.ImportPath])
	after, afterErr := exportData(archive)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.archives[pkg.ImportPath], b.differs[pkg.ImportPath] = archive, !bytes.Equal(before, after)
	b.compiled = append(b.compiled, pkg.ImportPath)
	return errors.Join(err, afterErr)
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

func (b *build) removeUnused() {
	used := slices.Collect(maps.Values(b.Plan.archives))
	entries, _ := os.ReadDir(b.work)
	for _, e := range entries {
		if path := filepath.Join(b.work, e.Name()); !slices.Contains(used, path) {
			_ = os.Remove(path)
		}
	}
}

// exportData returns the only part of an archive that importers read: its first member,
// without the header that holds the build ID.
func exportData(archive string) ([]byte, error) {
	f, err := os.Open(archive)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var head [8 + 60]byte // the magic string, and a member's header with its size at 48
	if _, err := io.ReadFull(f, head[:]); err != nil {
		return nil, fmt.Errorf("read %s: %w", archive, err)
	}
	size, _ := strconv.ParseInt(strings.TrimSpace(string(head[8+48:8+58])), 10, 64)
	member, err := io.ReadAll(io.LimitReader(f, size))
	_, data, found := bytes.Cut(member, []byte("\n$$B\n"))
	if err != nil || !found || !bytes.HasPrefix(head[:], []byte("!<arch>\n__.PKGDEF ")) {
		return nil, errors.Join(fmt.Errorf("%s has no export data", archive), err)
	}
	return data, nil
}
