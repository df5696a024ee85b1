package compiler

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/direct"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

// GoOptions say what a [Go] builds.
type GoOptions struct {
	// Dir is where the go command runs. Diagnostics name files relative to it.
	Dir string
	// Package is the main package, or one of its files. The default is ".".
	Package string
	// Flags are further flags of go build, each in the form -name=value or -name.
	Flags []string
	// Debug keeps the debug information and turns optimisation off, for a debugger.
	// Stack traces have file and line either way.
	Debug bool
}

// A Go builds one Go program, again and again, with the go command on PATH.
// It is not safe for concurrent use.
type Go struct {
	opts   GoOptions
	graph  *golist.Graph // empty until go list has run
	relist bool
	failed bool

	pending *pendingPlan // nil unless Prepare was called since the last go build
	edited  []string     // files whose content has changed since the last successful build
}

// A pendingPlan is a [direct.Plan] that is being made in the background. Its plan field may be
// read once done is closed.
type pendingPlan struct {
	work   string
	cancel context.CancelFunc
	done   chan struct{}
	plan   *direct.Plan // nil if the build cannot be repeated directly
}

// NewGo returns a builder that has not read anything yet.
func NewGo(opts GoOptions) *Go {
	if abs, err := filepath.Abs(opts.Dir); err == nil {
		resolved, _ := filepath.EvalSymlinks(abs) // Compile reports a missing directory
		opts.Dir = cmp.Or(resolved, abs)
	}
	opts.Package = cmp.Or(opts.Package, ".")
	return &Go{opts: opts, graph: &golist.Graph{}, relist: true}
}

// Inputs returns what the build depends on: the packages outside the module cache, the files
// that they embed, and the module files.
func (g *Go) Inputs() Inputs {
	return Inputs{Files: g.graph.Files(), Dirs: g.graph.Dirs(), Trees: g.graph.EmbedDirs()}
}

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next build may have another result.
func (g *Go) Changed(path string) bool {
	switch g.graph.Effect(path) {
	case golist.Content:
		g.edited = append(g.edited, path)
		return true
	case golist.Structure:
		g.relist = true
		return true
	}
	// A failed build may be missing a package or a file that is not in the graph yet. Test files
	// count too, because the go command fails on an error in their package clause or imports.
	if g.failed && (golist.IsSource(path) || filepath.Ext(path) == ".go" || golist.IsModuleFile(path)) {
		g.relist = true
		return true
	}
	return false
}

// Compile writes the executable to output, and keeps the build's temporary files in the same
// directory. The error is [Diagnostics], or the error of ctx.
func (g *Go) Compile(ctx context.Context, output string) error {
	g.failed = true
	if !g.relist && g.compileDirectly(ctx, output) {
		g.failed, g.edited = false, nil
		return nil
	}
	temporary := filepath.Dir(output)
	if g.relist {
		g.Close()
		// List before building, so that the files which the build reads are no older than the list.
		listing, _, err := g.run(ctx, temporary, append(golist.Arguments(), g.arguments()...))
		if err != nil {
			if g.graph.IsEmpty() {
				g.graph = golist.Guess(g.opts.Dir)
			}
			return err
		}
		graph, err := golist.Parse(g.opts.Dir, listing)
		if err != nil {
			return Diagnostics{{Message: "read the output of go list: " + err.Error()}}
		}
		g.graph, g.relist = graph, false
	}
	if name := g.graph.MainName(); name != "main" && name != "" {
		return Diagnostics{{Message: fmt.Sprintf("%s is package %s, and only package main can run", g.opts.Package, name)}}
	}
	_, _, err := g.run(ctx, temporary, append([]string{"build", "-o", output}, g.arguments()...))
	g.failed = err != nil
	if !g.failed {
		g.Close()
		g.edited = nil
	}
	return err
}

// Prepare speeds up later compiles in which only the bodies of Go files have changed: those
// call the compiler and the linker without the go command. It finds out the commands in the
// background, and is cheap to call after each compile.
//
// It calls newDir when it needs an empty directory. Call [Go.Close] when done.
func (g *Go) Prepare(newDir func() (string, error)) {
	if g.pending != nil || g.failed || g.relist {
		return
	}
	work, err := newDir()
	if err != nil {
		return // the next compile will report the problem with the disk
	}
	ctx, cancel := context.WithCancel(context.Background())
	pending := &pendingPlan{work: work, cancel: cancel, done: make(chan struct{})}
	source := direct.Source{
		Dir: g.opts.Dir, Work: work, Graph: g.graph, Args: g.arguments(),
		Go: func(ctx context.Context, args ...string) (*bytes.Buffer, *bytes.Buffer, error) {
			return g.run(ctx, work, args)
		},
	}
	g.pending = pending
	go func() {
		defer close(pending.done)
		pending.plan, _ = direct.NewPlan(ctx, source) // without a plan, every compile uses go build
	}()
}

// compileDirectly builds without the go command, and reports whether that succeeded. It
// discards errors, because the caller then runs go build, which explains them.
func (g *Go) compileDirectly(ctx context.Context, output string) bool {
	if g.pending == nil {
		return false
	}
	select {
	case <-g.pending.done:
	case <-ctx.Done():
		return false
	}
	if g.pending.plan == nil {
		return false
	}
	_, err := g.pending.plan.Build(ctx, g.edited, output)
	return err == nil
}

// Close stops the background work of [Go.Prepare], and removes its files. The builder can
// still be used.
func (g *Go) Close() {
	if pending := g.pending; pending != nil {
		pending.cancel()
		<-pending.done
		_ = os.RemoveAll(pending.work)
		g.pending = nil
	}
}

func (g *Go) arguments() []string { return append(g.flags(), g.opts.Package) }

// flags returns the flags for the go command. To save time, they leave out the VCS stamp and,
// unless Debug is set, the debug information.
func (g *Go) flags() []string {
	flags := []string{"-buildvcs=false"}
	ldflags := "-s -w"
	if g.opts.Debug {
		flags, ldflags = append(flags, "-gcflags=all=-N -l"), ""
	}
	for _, flag := range g.opts.Flags {
		if value, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "ldflags="); ok { // merged, since go uses only the last -ldflags
			ldflags = strings.TrimSpace(strings.TrimPrefix(value, "all=") + " " + ldflags)
		} else {
			flags = append(flags, flag)
		}
	}
	if ldflags == "" || strings.Contains(os.Getenv("GOFLAGS"), "ldflags") && ldflags == "-s -w" {
		return flags
	}
	return append(flags, "-ldflags="+ldflags)
}

func (g *Go) run(ctx context.Context, temporary string, args []string) (stdout, stderr *bytes.Buffer, err error) {
	stdout, stderr = &bytes.Buffer{}, &bytes.Buffer{}
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = g.opts.Dir, stdout, stderr
	cmd.Env = slices.Concat(direct.ToolEnv(), cmd.Environ(), []string{"GOTMPDIR=" + temporary})
	if err = proctree.Run(ctx, cmd); err != nil && ctx.Err() == nil {
		err = tooloutput.Build(g.opts.Dir, stderr.String(), fmt.Sprintf("go %s failed: %v", args[0], err))
	}
	return stdout, stderr, err
}
