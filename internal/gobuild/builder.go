// Package gobuild builds one Go program again and again, each time in the fastest way that gives what
// go build would give:
//
//   - [Patch] compiles what has changed, and adds it to a copy of the last linked executable (package patch).
//   - [Link] compiles what has changed, and runs the linker (package direct).
//   - [GoBuild] leaves everything to the go command, which also explains every error.
package gobuild

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/gobuild/direct"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// Options say what a [Builder] builds.
type Options struct {
	// Dir is where the go command runs, and Package the main package or one of its files.
	Dir, Package string
	// Flags are further flags of go build, and Env further variables for it.
	Flags, Env []string
	// Debug keeps the debug information, and turns optimisation off in all packages.
	Debug bool
	// Quick compiles the project's own packages without inlining and optimisation.
	Quick bool
	// Patch allows patching.
	Patch bool
	// NewDir, if set, allows builds without the go command even before [Builder.Prepare] has been called.
	NewDir func() (string, error)
	// Slower, if set, is told once for each reason why a faster method cannot be used on this project.
	// It is called on any goroutine.
	Slower func(used Method, reason string)
}

// A Method is a way to build.
type Method string

// The methods, as the reload event names them.
const (
	Patch   Method = "patch"
	Link    Method = "link"
	GoBuild Method = "go build"
)

// A Result says how a build went, and why not in a faster way.
type Result struct {
	Method Method
	Reason string
}

// A Builder uses the go command on PATH. It is not safe for concurrent use.
type Builder struct {
	opts      Options
	toolchain toolchain     // as it was when the go command last built
	graph     *golist.Graph // empty until go list has run
	relist    bool
	failed    bool
	edited    []string // files whose content has changed since the last successful build

	shortcuts
}

// New returns a builder that has not read anything yet.
func New(opts Options) *Builder {
	if abs, err := filepath.Abs(opts.Dir); err == nil {
		resolved, _ := paths.Resolve(abs) // Build reports a missing directory
		opts.Dir = cmp.Or(resolved, abs)
	}
	opts.Package = cmp.Or(opts.Package, ".")
	return &Builder{opts: opts, graph: &golist.Graph{}, relist: true, shortcuts: shortcuts{newDir: opts.NewDir}}
}

// Inputs returns what the build depends on: the packages outside the module cache, the files
// that they embed, and the module files.
func (b *Builder) Inputs() report.Inputs {
	return report.Inputs{Files: b.graph.Files(), Dirs: b.graph.Dirs(), Trees: b.graph.EmbedDirs()}
}

// Imports reports whether a package is part of the program, as it was last built.
func (b *Builder) Imports(path string) bool {
	return slices.ContainsFunc(b.graph.Packages, func(p *golist.Package) bool { return p.ImportPath == path })
}

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next build may have another result.
func (b *Builder) Changed(path string) bool {
	switch b.graph.Effect(path) {
	case golist.Content:
		b.edited = append(b.edited, path)
		return true
	case golist.Structure:
		b.relist = true
		return true
	}
	// A failed build may be missing a package or a file that is not in the graph yet. Test files
	// count too, because the go command fails on an error in their package clause or imports.
	if b.failed && (golist.IsSource(path) || filepath.Ext(path) == ".go" || golist.IsModuleFile(path)) {
		b.relist = true
		return true
	}
	return false
}

// Build writes the executable to output, and keeps the build's temporary files in the same
// directory. The error is [report.Diagnostics], or the error of ctx.
func (b *Builder) Build(ctx context.Context, output string) (Result, error) {
	result, err := b.build(ctx, output)
	b.failed = err != nil
	if err == nil {
		b.edited = nil
	} else if b.graph.IsEmpty() {
		b.graph = golist.Guess(b.opts.Dir) // so that mending a module file leads to another build
	}
	return result, err
}

func (b *Builder) build(ctx context.Context, output string) (Result, error) {
	temporary, reason := filepath.Dir(output), "the packages, their files or their imports have changed"
	if b.graph.IsEmpty() {
		reason = "it is the first build"
	}
	if !b.relist {
		result, err := b.buildEdits(ctx, output)
		if err == nil {
			return result, nil
		}
		reason = err.Error()
	}
	if err := b.readToolchain(ctx, temporary); err != nil {
		return Result{}, err
	}
	listed := b.relist
	if b.relist {
		if err := b.list(ctx, temporary); err != nil {
			return Result{}, err
		}
	}
	if name := b.graph.MainName(); name != "main" && name != "" {
		return Result{}, report.Diagnostics{{Message: fmt.Sprintf("%s is package %s, and only package main can run", b.opts.Package, name)}}
	}
	// After a failure the last plan may be gone. A new one is then worth its time, if it saves the link.
	if listed || b.pending == nil {
		if result, err := b.buildWithNewPlan(ctx, output); err == nil {
			return result, nil
		}
	}
	stamps := direct.Stamp(b.graph)
	if _, _, err := b.run(ctx, temporary, append([]string{"build", "-o", output}, b.arguments()...)); err != nil {
		return Result{}, err
	}
	b.dropBase()
	b.dropPlan()
	b.keepBase(output, stamps)
	return Result{GoBuild, reason}, nil
}

// list runs before the build, so that the files which that reads are no older than the list.
func (b *Builder) list(ctx context.Context, temporary string) error {
	b.dropPlan()
	listing, _, err := b.run(ctx, temporary, append(golist.Arguments(), b.arguments()...))
	if err != nil {
		return err
	}
	graph, err := golist.Parse(b.opts.Dir, listing)
	if err != nil {
		return report.Diagnostics{{Message: "read the output of go list: " + err.Error()}}
	}
	b.graph, b.relist = graph, false
	return nil
}

// run calls the go command. Any goroutine may call it.
func (b *Builder) run(ctx context.Context, temporary string, args []string) (stdout, stderr *bytes.Buffer, err error) {
	stdout, stderr = &bytes.Buffer{}, &bytes.Buffer{}
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.opts.Dir, stdout, stderr
	cmd.Env = slices.Concat(direct.ToolEnv(), cmd.Environ(), b.opts.Env, []string{"GOTMPDIR=" + temporary})
	if err = proctree.Run(ctx, cmd); err != nil && ctx.Err() == nil {
		err = tooloutput.Build(b.opts.Dir, stderr.String(), fmt.Sprintf("go %s failed: %v", args[0], err))
	}
	return stdout, stderr, err
}
