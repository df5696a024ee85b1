//go:build linux

// Command bench measures watchd beside its peers, from outside and on loopback.
//
//	go run ./bench [-n EDITS] [CASE...]
//
// The name "edit" stands for all the cases whose names begin with "edit-".
//
// It installs the peers into the user's cache. docs/performance.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

type benchmark struct {
	name string
	run  func(*bench)
}

func benchmarks() []benchmark {
	return []benchmark{
		{"script", (*bench).script}, {"modules", (*bench).modules}, {"quick", (*bench).quick}, {"start", (*bench).startUp},
		{"memory", (*bench).memory}, {"go", (*bench).goCode}, {"packages", (*bench).goPackages}, {"template", (*bench).goTemplate},
		{"edit-handler", (*bench).editHandler}, {"edit-store", (*bench).editStore}, {"edit-template", (*bench).editTemplate},
		{"edit-chi", (*bench).editChi}, {"edit-field", (*bench).editField}, {"everyday", (*bench).everyday}, {"long", (*bench).longSession},
		{"express", (*bench).express}, {"node-modules", (*bench).nodeModules},
		{"css", (*bench).css}, {"component", (*bench).component}, {"templ", (*bench).templ},
		{"proxy", (*bench).proxy}, {"throughput", (*bench).throughput},
		{"stream", (*bench).stream}, {"scale", (*bench).scale}, {"soak", (*bench).soak},
	}
}

// matches reports whether the name is that of the case, or of its group.
func (c benchmark) matches(name string) bool {
	return c.name == name || strings.HasPrefix(c.name, name+"-")
}

func main() {
	b := &bench{}
	flag.IntVar(&b.edits, "n", 15, "edits timed for each tool")
	flag.StringVar(&b.only, "only", "", "run only the tools whose name has this `text`")
	flag.StringVar(&b.binary, "watchd", "", "`file` to measure in place of a fresh build")
	flag.IntVar(&b.longEdits, "long-edits", 500, "edits in the case \"long\"")
	flag.BoolVar(&b.unpatched, "unpatched", false, "also run watchd with --patch-link=false in the cases that edit Go code")
	flag.Parse()
	if err := b.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// A failure is the panic value that ends a case, since none of its figures after an error would mean anything.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// catch is deferred, and turns a failure into an error.
func catch(err *error) {
	if p := recover(); p != nil {
		f, ok := p.(failure)
		if !ok {
			panic(p)
		}
		*err = f
	}
}

func (b *bench) runCase(c benchmark) (err error) {
	defer catch(&err)
	c.run(b)
	return nil
}

func (b *bench) run(chosen []string) (err error) {
	defer catch(&err)
	if b.edits < 1 || b.longEdits < 1 {
		return errors.New("-n and -long-edits must be at least 1")
	}
	var names []string
	for _, c := range benchmarks() {
		names = append(names, c.name)
	}
	for _, name := range chosen {
		if !slices.ContainsFunc(benchmarks(), func(c benchmark) bool { return c.matches(name) }) {
			return fmt.Errorf("there is no case %q; there are %s", name, strings.Join(names, ", "))
		}
	}
	b.work = must(os.MkdirTemp("", "watchd-bench"))
	defer func() { _ = os.RemoveAll(b.work) }()
	b.goVersion = output(b.work, nil, "go", "env", "GOVERSION")
	b.install()
	model := regexp.MustCompile(`model name\s*: (.*)|$`).FindSubmatch(must(os.ReadFile("/proc/cpuinfo")))[1]
	fmt.Printf("%s, %d cores, %s\n%s\n", model, runtime.NumCPU(), time.Now().Format(time.DateOnly), b.versions())
	for _, c := range benchmarks() {
		if len(chosen) == 0 || slices.ContainsFunc(chosen, c.matches) {
			if failed := b.runCase(c); failed != nil { // a peer that fails once does not cost the other cases
				fmt.Printf("\nThe case %q has failed.\n", c.name)
				err = errors.Join(err, fmt.Errorf("%s: %w", c.name, failed))
			}
		}
	}
	return err
}
