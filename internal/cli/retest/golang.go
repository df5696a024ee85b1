package retest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"os/exec"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/watcher"
)

// goTests is the suite of a Go module or workspace.
type goTests struct {
	setup   engine.Setup
	graph   graph
	tested  graph // the graph of the last finished run, which still knows the package of a deleted file
	failing map[string]bool
}

func (*goTests) describe() string {
	return "runs go test on the packages that change, and on those that import them"
}

func (g *goTests) isCode(path string) bool {
	return (golist.IsSource(path) || strings.HasSuffix(path, "_test.go") || golist.IsModuleFile(path)) && !paths.InFolder(g.setup.Config.Name(path), "testdata")
}

func (g *goTests) matters(path string) bool {
	return g.isCode(path) || paths.InFolder(g.setup.Config.Name(path), "testdata") || g.setup.Config.IsWatched(path) || g.graph.mayEmbed(path)
}

func (g *goTests) inputs() watcher.Inputs {
	return watcher.Inputs{Dirs: slices.Sorted(maps.Keys(g.graph.byDir)), Files: golist.Guess(g.setup.Config.Dir).Files()}
}

func (g *goTests) buildFlags() []string {
	cfg := g.setup.Config
	flags := slices.Clone(cfg.BuildFlag)
	if cfg.Tags != "" {
		flags = append(flags, "-tags="+cfg.Tags)
	}
	for i, arg := range cfg.Args { // tags among the test's arguments decide what is imported, too
		if name, _, joined := strings.Cut(arg, "="); (name == "-tags" || name == "--tags") && joined {
			flags = append(flags, arg)
		} else if (name == "-tags" || name == "--tags") && i+1 < len(cfg.Args) {
			flags = append(flags, arg, cfg.Args[i+1])
		}
	}
	return flags
}

func (g *goTests) command(ctx context.Context, stdout, stderr io.Writer, args ...string) error {
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = g.setup.Config.Dir, stdout, stderr
	if err := proctree.Run(ctx, cmd); err != nil {
		return fmt.Errorf("go %s: %w", args[0], err)
	}
	return nil
}

func (g *goTests) list(ctx context.Context) (graph, error) {
	var out bytes.Buffer
	patterns := []string{"./..."}
	if exists(g.setup.Config.Dir, "go.work") { // where ./... would leave modules out
		if err := g.command(ctx, &out, g.setup.Shell.Stderr, "list", "-m", "-f", "{{.Dir}}/..."); err != nil {
			return graph{}, err
		}
		patterns = strings.Split(strings.TrimSpace(out.String()), "\n")
		out.Reset()
	}
	args := slices.Concat([]string{"list", "-e", "-deps", "-test", listFields}, g.buildFlags(), patterns)
	if err := g.command(ctx, &out, g.setup.Shell.Stderr, args...); err != nil {
		return graph{}, err
	}
	return parseGraph(&out)
}

func (g *goTests) plan(ctx context.Context, changed []string) (packages []string, anything bool, err error) {
	now, err := g.list(ctx)
	if err != nil {
		g.tested = graph{}
		return nil, false, err
	}
	g.graph = now
	everything := changed == nil || g.tested.uses == nil
	for _, path := range changed {
		affected := append(now.affected(path), g.tested.affected(path)...)
		everything = everything || golist.IsModuleFile(path) && g.isCode(path) || len(affected) == 0 && g.setup.Config.IsWatched(path)
		packages = append(packages, affected...)
	}
	if everything {
		packages = slices.Collect(maps.Keys(now.uses))
	}
	gone := func(name string) bool { return now.uses[name] == nil }
	maps.DeleteFunc(g.failing, func(name string, _ bool) bool { return gone(name) })
	slices.Sort(packages)
	packages = slices.DeleteFunc(slices.Compact(packages), gone)
	if everything && len(packages) == 0 {
		return nil, false, fmt.Errorf("there is no Go package in %s", g.setup.Config.Dir)
	}
	return packages, len(packages) > 0, nil
}

func (g *goTests) run(ctx context.Context, packages []string) Event {
	cfg := g.setup.Config
	asked := slices.ContainsFunc(cfg.Args, func(arg string) bool {
		name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		return strings.HasPrefix(arg, "-") && slices.Contains([]string{"v", "bench", "list", "fuzz"}, name)
	})
	results := newResults(g.setup.Shell.Stdout, cfg.Verbose || asked)
	err := g.command(ctx, results, g.setup.Shell.Stderr, slices.Concat([]string{"test", "-json"}, g.buildFlags(), packages, cfg.Args)...)
	end, failed := results.finish()
	if ctx.Err() != nil {
		return end
	}
	if err != nil && len(end.Failures) == 0 {
		end.Failures = []string{err.Error()}
	}
	g.tested = g.graph
	maps.DeleteFunc(g.failing, func(name string, _ bool) bool { return slices.Contains(packages, name) })
	end.StillFailing = slices.Sorted(maps.Keys(g.failing))
	maps.Copy(g.failing, failed)
	return end
}
