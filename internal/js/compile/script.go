package compile

import (
	"cmp"
	"context"
	"io/fs"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// ScriptOptions say what a [Script] compiles.
type ScriptOptions struct {
	// Dir is the project. Diagnostics and stack traces name files relative to it.
	Dir string
	// FS, if set, is read in place of the disk, and has no npm packages.
	FS fs.FS
	// Entry is the first module, relative to Dir or in FS.
	Entry string
	// Confine refuses imports of files outside Dir, apart from npm packages.
	Confine bool
	// External is asked about each specifier that is not a path, with the name of
	// the importing file. If it returns true, the context has to supply the module.
	External func(specifier, importer string) bool
	// Cache, if set, shares modules with other compiles.
	Cache *Cache
}

// A Script compiles one program for the script engine. It implements compiler.Script, which
// documents it.
type Script struct {
	opts     ScriptOptions
	files    files
	configs  *tsconfigs
	resolver *resolver
	units    map[string]*unit
	packages *packageBundle
	inputs   report.Inputs
	relink   bool // files came or went, so imports may lead elsewhere
}

// A unit is one of the project's files, with the results of compiling it and resolving its imports.
type unit struct {
	path   string
	module *esm.Module
	errors report.Diagnostics
	links  *links // nil until its imports are resolved
}

// NewScript returns a compiler that has not read anything yet.
func NewScript(opts ScriptOptions) *Script {
	s := &Script{opts: opts, files: newFiles(opts.Dir, opts.FS), units: map[string]*unit{}}
	s.opts.Cache = cmp.Or(opts.Cache, &Cache{})
	s.configs = newTSConfigs(s.files)
	s.resolver = newResolver(s.files, opts, s.configs)
	return s
}

// Inputs returns what the last compile depended on, whether or not it succeeded.
func (s *Script) Inputs() report.Inputs { return s.inputs }

// Changed takes note of a file that was created, modified or removed, by its
// absolute path. It reports whether the next compile may have another result.
func (s *Script) Changed(path string) bool {
	known := false
	for _, key := range []string{path, path + rawSuffix} {
		if s.units[key] != nil {
			known = true
			delete(s.units, key)
		}
	}
	switch {
	case s.configs.read(path):
		clear(s.units)
		s.configs = newTSConfigs(s.files)
	case s.packages.contains(path):
		s.packages = nil
	case known && s.files.isFile(path) && filepath.Base(path) != "package.json":
		return true
	case !known && !s.resolver.dependsOn(path) && !mayShadow(path, s.units):
		return false
	}
	s.relink = true
	return true
}

// mayShadow reports whether an import that leads to a unit may now lead to path.
func mayShadow[Unit any](path string, units map[string]*Unit) bool {
	ext := filepath.Ext(path)
	return slices.Contains(filekind.ImportExtensions(), ext) &&
		slices.ContainsFunc(esm.Candidates(strings.TrimSuffix(path, ext)), func(other string) bool { return units[other] != nil })
}

// Compile returns the program as it is now. The error is [report.Diagnostics], a
// [*NeedsNodeError], or that of ctx.
func (s *Script) Compile(ctx context.Context) (*esm.Program, error) {
	if s.relink {
		s.relink, s.resolver = false, newResolver(s.files, s.opts, s.configs)
		for _, u := range s.units {
			u.links = nil
		}
	}
	entry := s.files.real(s.files.abs(s.opts.Entry))
	reached, err := s.walk(ctx, entry)
	if err != nil {
		return nil, err
	}
	program, err := s.assemble(entry, reached)
	s.inputs = s.listInputs(reached)
	return program, err
}

// walk brings every unit that the entry reaches up to date, level by level, and
// forgets the others.
func (s *Script) walk(ctx context.Context, entry string) ([]*unit, error) {
	seen := make(map[string]bool, len(s.units))
	var reached []*unit
	reach := func(path string) {
		if !seen[path] {
			seen[path] = true
			if s.units[path] == nil {
				s.units[path] = &unit{path: path}
			}
			reached = append(reached, s.units[path])
		}
	}
	reach(entry)
	for done := 0; done < len(reached); {
		level := reached[done:]
		done = len(reached)
		if stale := slices.DeleteFunc(slices.Clone(level), func(u *unit) bool { return u.links != nil }); len(stale) > 0 {
			inParallel(stale, func(u *unit) {
				if u.module == nil && ctx.Err() == nil {
					u.module, u.errors = s.transform(u.path)
				}
			})
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			s.resolver.link(stale)
		}
		for _, u := range level {
			for _, path := range u.links.units {
				reach(path)
			}
		}
	}
	// Keep the unreached units while a file is broken: its imports are unknown, and are likely to
	// be needed again.
	if len(s.units) > len(reached) && !slices.ContainsFunc(reached, func(u *unit) bool { return u.module == nil }) {
		maps.DeleteFunc(s.units, func(path string, _ *unit) bool { return !seen[path] })
	}
	return reached, nil
}

func (s *Script) assemble(entry string, reached []*unit) (*esm.Program, error) {
	var problems failure
	var packages []string
	for _, u := range reached {
		problems.diagnostics = append(problems.diagnostics, u.errors...)
		problems.merge(u.links.failure)
		packages = append(packages, u.links.packages...)
	}
	if err := problems.err(); err != nil {
		return nil, err
	}
	slices.Sort(packages)
	packages = slices.Compact(packages)
	if !s.packages.covers(packages) {
		s.packages = s.bundle(packages)
	}
	if err := s.packages.failure.err(); err != nil {
		return nil, err
	}

	nodes := make(map[string]*esm.Node, len(reached)+len(s.packages.nodes))
	maps.Copy(nodes, s.packages.nodes)
	for _, u := range reached {
		nodes[u.path] = u.links.node
	}
	program := esm.NewProgram(entry, nodes, s.packages.aliases)
	for _, u := range reached {
		for _, m := range program.Check(u.links.node) {
			problems.diagnostics = append(problems.diagnostics, s.files.missingExport(u, m))
		}
	}
	if err := problems.err(); err != nil {
		return nil, err
	}
	return program, nil
}

func (s *Script) listInputs(reached []*unit) report.Inputs {
	in := s.resolver.inputs()
	for _, u := range reached {
		in.Files = append(in.Files, strings.TrimSuffix(u.path, rawSuffix))
	}
	if s.packages != nil {
		in.Files = append(in.Files, s.packages.files...)
	}
	return in
}

func inParallel[T any](items []T, work func(T)) {
	var next atomic.Int64
	worker := func() {
		for i := next.Add(1) - 1; i < int64(len(items)); i = next.Add(1) - 1 {
			work(items[i])
		}
	}
	var others sync.WaitGroup
	for range min(len(items), runtime.GOMAXPROCS(0)) - 1 {
		others.Go(worker)
	}
	worker()
	others.Wait()
}
