package frontend

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A Bundle is a set of entry points that are built into a directory. It is not safe for concurrent use.
type Bundle struct {
	builder
	entries []string
	outdir  string
	due     bool
	written []string
}

// NewBundle returns a bundle that has not been built. Its entries are relative to dir.
func NewBundle(dir string, entries []string, outdir string) *Bundle {
	return &Bundle{builder: builder{dir: dir}, entries: entries, outdir: outdir, due: true}
}

// Due reports whether the outputs are out of date.
func (b *Bundle) Due() bool { return b.due }

// Invalidate makes the bundle due.
func (b *Bundle) Invalidate() { b.due = true }

// Changed makes the bundle due if it depends on the file, and reports whether it does.
func (b *Bundle) Changed(path string) bool {
	depends := !b.Wrote(path) && b.dependsOn(path)
	b.due = b.due || depends
	return depends
}

// Wrote reports whether the file is an output.
func (b *Bundle) Wrote(path string) bool { return slices.Contains(b.written, path) }

// Inputs returns what the last build read.
func (b *Bundle) Inputs() report.Inputs { return b.inputs }

// Survey finds the inputs, and writes nothing.
func (b *Bundle) Survey(ctx context.Context) { _, _ = b.outputs(ctx, Development, nil) }

func (b *Bundle) outputs(ctx context.Context, mode Mode, env map[string]string) ([]api.OutputFile, error) {
	opts := options(b.dir, mode, env, false)
	opts.EntryPoints, opts.Outdir = b.entries, b.outdir
	opts.Plugins = append(opts.Plugins, api.Plugin{Name: "inline images", Setup: inlineScriptAssets})
	outputs, _, err := b.build(ctx, opts)
	return outputs, err
}

// Build writes the outputs whose content has changed, and returns those.
func (b *Bundle) Build(ctx context.Context, mode Mode, env map[string]string) (changed []string, err error) {
	outputs, err := b.outputs(ctx, mode, env)
	if err != nil {
		return nil, err
	}
	for _, out := range outputs {
		if slices.Contains(b.inputs.Files, out.Path) {
			return nil, fmt.Errorf("the bundle would overwrite its own source %s; choose another outdir", out.Path)
		}
	}
	previous := b.written
	b.written = nil
	for _, out := range outputs {
		b.written = append(b.written, out.Path)
		if mode == Production {
			_ = os.Remove(out.Path + ".map") // a map left by a development build would be shipped with the rest
		}
		if old, err := sharedfile.Read(out.Path); err == nil && bytes.Equal(old, out.Contents) {
			continue
		}
		if err := replace(out.Path, out.Contents); err != nil {
			return changed, fmt.Errorf("write the bundle: %w", err)
		}
		changed = append(changed, out.Path)
	}
	for _, path := range previous {
		if !b.Wrote(path) {
			_ = os.Remove(path) // its name had a hash of the old content
		}
	}
	b.due = false
	return changed, nil
}

// replace writes a file through a rename, so that the app never serves half of it.
func replace(path string, content []byte) error {
	draft := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	defer func() { _ = os.Remove(draft) }()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(draft, content, 0o644); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// inlineScriptAssets turns each asset that a script imports into a data URL, since watchd does not know under
// which URL the app serves the output directory.
func inlineScriptAssets(b api.PluginBuild) {
	b.OnResolve(api.OnResolveOptions{Filter: isAsset.String()}, func(a api.OnResolveArgs) (api.OnResolveResult, error) {
		if a.Kind != api.ResolveJSImportStatement {
			return api.OnResolveResult{}, nil
		}
		found := b.Resolve(a.Path, api.ResolveOptions{ResolveDir: a.ResolveDir, Kind: api.ResolveJSRequireCall})
		return api.OnResolveResult{Path: found.Path, Suffix: "?inline", Errors: found.Errors}, nil
	})
}

// Close frees esbuild's caches.
func (b *Bundle) Close() { b.close() }
