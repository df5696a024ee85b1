package gobuild

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"os"
	"sync"

	"github.com/watchd-dev/watchd/internal/gobuild/direct"
)

// shortcuts is what a builder keeps in order to avoid the go command and the linker.
type shortcuts struct {
	newDir  func() (string, error) // nil while every build takes the go command
	pending *pendingPlan           // nil unless one was begun since the go command last listed or built
	base    *base                  // nil unless the last linked executable may be patched
	relink  bool                   // the next build must not be patched
	told    sync.Map               // the reasons that Options.Slower has had
}

// A pendingPlan is a [direct.Plan] that is being made in the background. The fields after done may be
// read once done is closed.
type pendingPlan struct {
	work   string
	cancel context.CancelFunc
	done   chan struct{}
	plan   *direct.Plan
	first  linkInputs // those of the plan before any build has used it
	err    error
}

func (p *pendingPlan) wait(ctx context.Context) (*direct.Plan, error) {
	select {
	case <-p.done:
		return p.plan, p.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Prepare lets later builds do without the go command. It finds out the commands and studies the executable in
// the background, and is cheap to call after each build.
//
// The builder calls newDir when it needs an empty directory. Call [Builder.Close] when done.
func (b *Builder) Prepare(newDir func() (string, error)) {
	b.newDir = newDir
	if b.failed || b.relist {
		return
	}
	if err := direct.CheckToolchain(b.toolchain["GOVERSION"]); err != nil {
		b.tell(GoBuild, err)
	} else if err := b.checkPatchable(); err != nil {
		b.tell(Link, err)
	}
	b.prepare()
}

func (b *Builder) prepare() {
	if b.pending == nil && b.newDir != nil {
		b.beginPlan(func(err error) { b.tell(GoBuild, err) })
	}
	if b.base != nil && b.pending != nil {
		b.base.study(b.pending, b.toolchain, func(err error) { b.tell(Link, err) })
	}
}

func (b *Builder) tell(used Method, reason error) {
	if _, told := b.told.LoadOrStore(reason.Error(), true); !told && b.opts.Slower != nil {
		b.opts.Slower(used, reason.Error())
	}
}

// beginPlan calls impossible if there can be no plan for a reason other than an edit.
func (b *Builder) beginPlan(impossible func(error)) {
	work, err := b.newDir()
	if err != nil {
		return // the next build will report the problem with the disk
	}
	ctx, cancel := context.WithCancel(context.Background())
	pending := &pendingPlan{work: work, cancel: cancel, done: make(chan struct{})}
	source := direct.Source{
		Dir: b.opts.Dir, Work: work, Graph: b.graph, Env: b.toolchain, Debug: b.opts.Debug, Args: b.arguments(),
		Go: func(ctx context.Context, args ...string) (*bytes.Buffer, *bytes.Buffer, error) {
			return b.run(ctx, work, args)
		},
	}
	b.pending = pending
	stamps := direct.Stamp(b.graph)
	go func() {
		defer close(pending.done)
		pending.plan, pending.err = direct.NewPlan(ctx, source)
		if pending.err == nil {
			pending.first = inputsOf(pending.plan)
		} else if ctx.Err() == nil && maps.Equal(stamps, direct.Stamp(source.Graph)) {
			impossible(pending.err)
		}
	}()
}

// buildEdits builds with the plan at hand. An error says why the go command has to.
func (b *Builder) buildEdits(ctx context.Context, output string) (Result, error) {
	if !b.failed {
		b.prepare() // if the save has come before Prepare was called again
	}
	if b.pending == nil {
		return Result{}, errors.New("direct builds are off, or have not been prepared")
	}
	plan, err := b.pending.wait(ctx)
	if err != nil {
		return Result{}, err
	}
	defer b.removeUnused(plan)
	compiled, err := plan.Compile(ctx, b.edited)
	if err != nil {
		return Result{}, err
	}
	if len(compiled) == 0 && !b.relink {
		return Result{}, errors.New("nothing has changed, so the build was asked for to be sure")
	}
	return b.patchOrLink(ctx, plan, output)
}

// buildWithNewPlan has the go command compile, but not link. That takes longer than go build unless it
// leads to a patch, so it is tried only if the base has the same packages.
func (b *Builder) buildWithNewPlan(ctx context.Context, output string) (Result, error) {
	if b.base == nil || b.newDir == nil || b.checkPatchable() != nil || !b.base.mayServe(b.graph) {
		return Result{}, errors.New("there is nothing to patch")
	}
	if b.beginPlan(func(error) {}); b.pending == nil {
		return Result{}, errors.New("there is no room for a plan")
	}
	plan, err := b.pending.wait(ctx)
	if err != nil {
		b.dropPlan()
		return Result{}, err
	}
	return b.patchOrLink(ctx, plan, output)
}

func (b *Builder) patchOrLink(ctx context.Context, plan *direct.Plan, output string) (Result, error) {
	refusal := b.checkPatchable()
	switch {
	case refusal != nil:
	case b.relink:
		refusal = errors.New("the patched executable has failed")
	case b.base == nil:
		refusal = errors.New("there is no linked executable to patch")
	default:
		refusal = b.base.patch(ctx, plan, output)
	}
	if refusal == nil {
		return Result{Method: Patch}, nil
	}
	if err := plan.Link(ctx, output); err != nil {
		return Result{}, err
	}
	b.dropBase()
	b.keepBase(output, nil)
	if b.base != nil {
		b.base.linkInputs = inputsOf(plan)
	}
	return Result{Link, refusal.Error()}, nil
}

// Relink makes the next build use the linker, even if nothing has changed.
func (b *Builder) Relink() { b.relink = true }

// keepBase takes note of an executable that the linker has just written. If the go command has, then stamps
// are those of its inputs from before.
func (b *Builder) keepBase(executable string, stamps direct.Stamps) {
	b.relink = false
	if b.checkPatchable() == nil {
		b.base = openBase(executable, stamps)
	}
}

// removeUnused leaves the files for later while the base is being studied, since its archives may be among them.
func (b *Builder) removeUnused(plan *direct.Plan) {
	if b.base == nil || !b.base.isBeingStudied() {
		plan.RemoveUnused()
	}
}

func (b *Builder) dropBase() {
	if b.base != nil {
		b.base.close()
		b.base = nil
	}
}

func (b *Builder) dropPlan() {
	pending := b.pending
	if pending == nil {
		return
	}
	if b.base != nil && !b.base.finishStudy() {
		b.dropBase()
	}
	pending.cancel()
	<-pending.done
	_ = os.RemoveAll(pending.work)
	b.pending = nil
}

// Close stops the background work of [Builder.Prepare], and removes its files. The builder can still be used.
func (b *Builder) Close() {
	b.dropBase()
	b.dropPlan()
	b.newDir = nil
}
