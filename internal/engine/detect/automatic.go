package detect

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/compiler"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/node"
	"github.com/watchd-dev/watchd/internal/engine/script"
	"github.com/watchd-dev/watchd/internal/jscompile"
	"github.com/watchd-dev/watchd/internal/textfile"
)

var (
	nodeWords     = regexp.MustCompile(`["']node:|\.listen\(|\bserve\(|\brequire\(|createServer`)
	defaultExport = regexp.MustCompile(`\bexport\s+default\b|\bas\s+default\b`)
)

// whyNode says why an app needs Node.js, or nothing. To know takes a compile, which
// is only spent on an entry that looks that way. [automatic] finds the others.
func whyNode(dir, entry string) string {
	if text, _ := textfile.Read(entry); !nodeWords.MatchString(text) && defaultExport.MatchString(text) {
		return ""
	}
	c := compiler.NewScript(compiler.ScriptOptions{Dir: dir, Entry: entry})
	_, err := c.Compile(context.Background())
	if need := needOfNode(dir, err, c.Inputs().Files, map[string]bool{}); need != nil {
		return explain(need)
	}
	return ""
}

// needOfNode looks at a compile's error, and at those of its files that are not known to do without require.
func needOfNode(dir string, err error, files []string, plain map[string]bool) *compiler.NeedsNodeError {
	need, _ := errors.AsType[*compiler.NeedsNodeError](err)
	for _, path := range files {
		if need == nil && !plain[path] {
			if engine.IsScript(path) && !slices.Contains(strings.Split(filepath.ToSlash(path), "/"), "node_modules") {
				if call, ok := errors.AsType[*jscompile.NeedsNodeError](jscompile.CheckRequire(dir, path)); ok {
					need = &compiler.NeedsNodeError{Specifier: call.Specifier, Import: compiler.Diagnostic(call.Import)}
				}
			}
			plain[path] = need == nil
		}
	}
	return need
}

var packageOfFile = regexp.MustCompile(`^(?:.*/)?node_modules/((?:@[^/]+/)?[^/]+)`)

func explain(need *compiler.NeedsNodeError) string {
	who := need.Import.File
	if m := packageOfFile.FindStringSubmatch(who); m != nil {
		who = "the package " + m[1]
	}
	switch {
	case need.Specifier == ".node":
		return who + " has a native add-on"
	case need.Specifier == ".wasm":
		return who + " imports WebAssembly"
	case strings.HasPrefix(need.Import.Message, `"require"`):
		return fmt.Sprintf("%s calls require(%q)", who, need.Specifier)
	}
	return fmt.Sprintf("%s imports %q", who, need.Specifier)
}

// automatic is the script engine until the app needs Node.js, and from then on the node engine.
type automatic struct {
	engine.Engine
	setup  engine.Setup
	worker *engine.Worker
	plain  map[string]bool // the files that do not call require; nil on the node engine
}

func newAutomatic(setup engine.Setup, worker *engine.Worker) *automatic {
	return &automatic{script.New(setup, worker), setup, worker, map[string]bool{}}
}

func (a *automatic) Changed(path string) engine.Need {
	delete(a.plain, path)
	return a.Engine.Changed(path)
}

// Supersedes is called from other goroutines, so it must not look at the engine.
func (*automatic) Supersedes(path string) bool { return engine.IsScript(path) }

func (a *automatic) Compile(ctx context.Context) error {
	err := a.Engine.Compile(ctx)
	if a.plain == nil || ctx.Err() != nil {
		return err
	}
	need := needOfNode(a.setup.Config.Dir, err, a.Inputs().Files, a.plain)
	if need == nil {
		return err
	}
	next, err := node.New(a.setup, a.worker)
	if err != nil {
		d := need.Import
		d.Message = fmt.Sprintf("%s, which needs Node.js, and %v. Install Node.js 20.6 or later", explain(need), err)
		return compiler.Diagnostics{d}
	}
	a.setup.Notice("%s, so the app now runs on the node engine", explain(need))
	a.Close()
	a.Engine, a.plain = next, nil
	return next.Compile(ctx)
}
