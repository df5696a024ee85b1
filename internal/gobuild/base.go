package gobuild

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/direct"
	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/gobuild/patch"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// A base is the last executable that the linker wrote. It is studied in the background, and can then be patched.
type base struct {
	file *os.File // it stays readable when its name is removed
	// stamps is set if the go command linked it. A plan that is made later has the archives that went
	// into it only if no input has changed meanwhile.
	stamps direct.Stamps

	cancel context.CancelFunc
	done   chan struct{} // nil until the study begins; the fields below may be read once it is closed

	linkInputs
	index *patch.Base
	err   error
}

// openBase returns nil if the executable cannot be read.
func openBase(executable string, stamps direct.Stamps) *base {
	file, err := os.Open(executable)
	if err != nil {
		return nil
	}
	return &base{file: file, stamps: stamps}
}

// linkInputs is what goes into an executable.
type linkInputs struct {
	archives map[string]string
	linker   direct.Linker
	editable map[string]bool // it has every package
}

func inputsOf(plan *direct.Plan) linkInputs {
	inputs := linkInputs{plan.Archives(), plan.Linker(), map[string]bool{}}
	for _, pkg := range plan.Packages() {
		inputs.editable[pkg.ImportPath] = pkg.IsEditable()
	}
	return inputs
}

// study begins the work in the background, unless it has begun. It calls impossible if the executable cannot be patched.
func (b *base) study(pending *pendingPlan, t toolchain, impossible func(error)) {
	if b.done != nil {
		return
	}
	var ctx context.Context
	ctx, b.cancel = context.WithCancel(context.Background())
	b.done = make(chan struct{})
	go func() {
		defer close(b.done)
		if b.err = b.findArchives(ctx, pending); b.err != nil {
			return
		}
		b.index, b.err = patch.NewBase(ctx, patch.Link{
			Executable: b.file, Archives: b.archives, Editable: b.editable, Stamped: stampedVariables(b.linker.Flags),
			GoVersion: t["GOVERSION"], GOROOT: t["GOROOT"], FinalGOROOT: linkedGOROOT(b.linker, t),
		})
		if b.err != nil && ctx.Err() == nil {
			impossible(b.err)
		}
		debug.FreeOSMemory() // the study needs several times what it keeps
	}()
}

func (b *base) findArchives(ctx context.Context, pending *pendingPlan) error {
	if b.archives != nil {
		return nil
	}
	plan, err := pending.wait(ctx)
	if err != nil {
		return err
	}
	if !plan.BeganWith(b.stamps) {
		return errors.New("a file was saved before the last executable had been studied")
	}
	b.linkInputs = pending.first
	return nil
}

func (b *base) isBeingStudied() bool {
	select {
	case <-b.done:
		return false
	default:
		return b.done != nil
	}
}

// finishStudy waits for the study, and reports whether the executable can be patched.
func (b *base) finishStudy() bool {
	if b.done == nil {
		return false
	}
	<-b.done
	return b.err == nil
}

// mayServe reports whether the executable can be patched, and has the packages of a graph.
func (b *base) mayServe(graph *golist.Graph) bool {
	return b.finishStudy() && len(graph.Packages) == len(b.editable) && !slices.ContainsFunc(graph.Packages, func(pkg *golist.Package) bool {
		_, has := b.editable[pkg.ImportPath]
		return !has
	})
}

// patch writes an executable with the plan's archives. An error says why that needs the linker.
func (b *base) patch(ctx context.Context, plan *direct.Plan, output string) error {
	if b.done == nil {
		return errors.New("the last executable has not been studied")
	}
	select {
	case <-b.done:
	case <-ctx.Done():
		return ctx.Err()
	}
	if b.err != nil {
		return b.err
	}
	changed := plan.Archives()
	if len(changed) != len(b.archives) || !reflect.DeepEqual(plan.Linker(), b.linker) {
		return errors.New("the program has other packages, modules or linker flags")
	}
	maps.DeleteFunc(changed, func(pkg, archive string) bool { return archive == b.archives[pkg] })
	for _, pkg := range plan.Packages() {
		if changed[pkg.ImportPath] == "" {
			continue
		}
		if err := checkDirectives(pkg); err != nil {
			return err
		}
	}
	return b.index.Patch(changed, output)
}

func (b *base) close() {
	if b.done != nil {
		b.cancel()
		<-b.done
	}
	if b.index != nil {
		b.index.Close()
	}
	_ = b.file.Close() // it was only read
}

// linkerDirective matches the directives that the linker checks or carries out.
var linkerDirective = regexp.MustCompile(`//go:(linkname|nosplit|cgo_)`)

func checkDirectives(pkg *golist.Package) error {
	for _, name := range pkg.GoFiles {
		source, err := sharedfile.Read(filepath.Join(pkg.Dir, name))
		if err != nil {
			return err
		}
		if directive := linkerDirective.Find(source); directive != nil {
			return fmt.Errorf("%s of %s has %s", name, pkg.ImportPath, directive)
		}
	}
	return nil
}

// stampedVariables lists the variables that the linker's -X flags set.
func stampedVariables(flags []string) (names []string) {
	for i, flag := range flags {
		key, definition, joined := strings.Cut(flag, "=")
		if key != "-X" && key != "--X" {
			continue
		}
		if !joined && i+1 < len(flags) {
			definition = flags[i+1]
		}
		name, _, _ := strings.Cut(definition, "=")
		// In the name of a symbol, the dots in the last element of the import path are escaped.
		slash, dot := strings.LastIndexByte(name, '/')+1, strings.LastIndexByte(name, '.')
		if dot > slash {
			names = append(names, name[:slash]+strings.ReplaceAll(name[slash:dot], ".", "%2e")+name[dot:])
		}
	}
	return names
}

// linkedGOROOT returns the GOROOT that the linker was given, which is empty with -trimpath.
func linkedGOROOT(linker direct.Linker, t toolchain) string {
	for _, entry := range linker.Env {
		if root, ok := strings.CutPrefix(entry, "GOROOT="); ok {
			return root
		}
	}
	return t["GOROOT"]
}
