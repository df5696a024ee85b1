package compiler

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/golist"
	"github.com/watchd-dev/watchd/internal/proctree"
	"github.com/watchd-dev/watchd/internal/tooloutput"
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
	graph  *golist.Graph // nil until it is listed
	relist bool
	failed bool
}

// NewGo returns a builder that has not read anything yet.
func NewGo(opts GoOptions) *Go {
	opts.Dir, opts.Package = newFiles(opts.Dir, nil).root, cmp.Or(opts.Package, ".")
	return &Go{opts: opts, graph: &golist.Graph{}, relist: true}
}

// Inputs are the packages outside the module cache, what they embed, and the module files.
func (g *Go) Inputs() Inputs {
	return Inputs{Files: g.graph.Files(), Dirs: g.graph.Dirs(), Trees: g.graph.EmbedDirs()}
}

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next build may have another result.
func (g *Go) Changed(path string) bool {
	switch g.graph.Effect(path) {
	case golist.Content:
		return true
	case golist.Structure:
		g.relist = true
		return true
	}
	// A failed build may lack a package or a file that nothing lists yet.
	if g.failed && (golist.IsSource(path) || golist.IsModuleFile(path)) {
		g.relist = true
		return true
	}
	return false
}

// Compile writes the executable to output. Its directory also takes the build's
// temporary files. The error is [Diagnostics], or that of ctx.
func (g *Go) Compile(ctx context.Context, output string) error {
	g.failed = true
	if g.relist {
		// First, so that what the build reads is no older than what the list knows.
		var listing bytes.Buffer
		args := slices.Concat(golist.Arguments(), g.flags(), []string{g.opts.Package})
		if err := g.run(ctx, output, &listing, args); err != nil {
			if g.graph.IsEmpty() {
				g.graph = golist.Guess(g.opts.Dir)
			}
			return err
		}
		graph, err := golist.Parse(g.opts.Dir, &listing)
		if err != nil {
			return Diagnostics{{Message: "read the output of go list: " + err.Error()}}
		}
		g.graph, g.relist = graph, false
	}
	if name := g.graph.MainName(); name != "main" && name != "" {
		return Diagnostics{{Message: fmt.Sprintf("%s is package %s, and only package main can run", g.opts.Package, name)}}
	}
	err := g.run(ctx, output, nil, slices.Concat([]string{"build", "-o", output}, g.flags(), []string{g.opts.Package}))
	g.failed = err != nil
	return err
}

// flags leaves out what only costs time: the VCS stamp, and the debug information.
func (g *Go) flags() []string {
	flags := []string{"-buildvcs=false"}
	ldflags := "-s -w"
	if g.opts.Debug {
		flags, ldflags = append(flags, "-gcflags=all=-N -l"), ""
	}
	for _, flag := range g.opts.Flags {
		if value, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "ldflags="); ok { // the last one would replace ours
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

func (g *Go) run(ctx context.Context, output string, stdout io.Writer, args []string) error {
	var messages tooloutput.Capture
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = g.opts.Dir, cmp.Or(stdout, io.Writer(&messages)), &messages
	// The tools are short-lived, and spend a fifth of their time collecting garbage.
	cmd.Env = slices.Concat([]string{"GOGC=off", "GOMEMLIMIT=1GiB"}, cmd.Environ(), []string{"GOTMPDIR=" + filepath.Dir(output)})
	err := proctree.Run(ctx, cmd)
	if err == nil || ctx.Err() != nil {
		return err
	}
	return diagnose(tooloutput.Build(g.opts.Dir, messages.String(), fmt.Sprintf("go %s failed: %v", args[0], err)))
}
