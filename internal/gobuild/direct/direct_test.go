package direct

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/gobuild/golist"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

var (
	seed  = flag.Uint64("seed", 1, "seed of the random edits")
	edits = flag.Int("edits", 16, "number of random edits")
)

// Each @ is a number, and each % a place where a field, a line or a function may come and go.
// Only mid imports leaf, so whatever main learns of leaf has come through export data.
var sources = map[string]string{
	"leaf/leaf.go": `package leaf
%func
const Size = @
var Table = [Size]int{0: @}
type Point struct {
	%field
	X, Y int
}
func Inlined(n int) int { return n*@ + Size }
//go:noinline
func Called(n int) int { return n + @ }
func Scale[T ~int | ~float64](v T) T { return v * @ }
type Box[T any] struct {
	%field
	Value T
}
func (b Box[T]) Tag() int { return @ }
func New() Point { return Point{X: @, Y: Called(@)} }
`,
	"leaf/line.go": `package leaf
import "runtime"
%line
func Line() int { _, _, n, _ := runtime.Caller(0); return n }
`,
	"mid/mid.go": `package mid
import "example.com/app/leaf"
%func
const Double = leaf.Size * @
type Shape struct {
	leaf.Point
	%field
	Z int
}
func Make() Shape { return Shape{Point: leaf.New(), Z: leaf.Inlined(@) + leaf.Called(1) + len(leaf.Table) + leaf.Line()} }
func Wrap[T ~int](v T) leaf.Box[T] { return leaf.Box[T]{Value: leaf.Scale(v) + @} }
func Far() int { return leaf.Called(@) + leaf.Table[0] }
`,
	"main.go": `package main
import (
	_ "embed"
	"unsafe"
	"example.com/app/mid"
)
//go:embed word.txt
var word string
var stamp string
func main() {
	s, b := mid.Make(), mid.Wrap(@)
	println(word, stamp, s.X, s.Y, s.Z, unsafe.Sizeof(s), unsafe.Offsetof(s.Z), mid.Double, mid.Far(), b.Value, b.Tag(), unsafe.Sizeof(b))
}
`,
}

func render(source string, slots []int) string {
	var out strings.Builder
	for _, n := range slots {
		at := strings.IndexAny(source, "@%")
		if at < 0 {
			break
		}
		out.WriteString(source[:at])
		if source[at] == '@' {
			source = source[at+1:]
			fmt.Fprint(&out, n+1)
			continue
		}
		kind, rest, _ := strings.Cut(source[at+1:], "\n")
		for i := range n % 3 {
			fmt.Fprintf(&out, map[string]string{"func": "func A%d() {}\n", "field": "Pad%d int64\n", "line": "// %d\n"}[kind], i)
		}
		source = rest
	}
	return out.String() + source
}

type project struct {
	*testing.T
	dir   string
	args  []string
	slots map[string][]int
	plan  *Plan
}

func learn(t *testing.T, name string, more map[string]string, flags ...string) *project {
	t.Parallel()
	p := &project{T: t, dir: filepath.Join(testenv.Project(t, nil), name), args: append(flags, "-buildvcs=false", "-ldflags=-s -w -X 'main.stamp=a b'", "."), slots: map[string][]int{}}
	p.write("go.mod", "module example.com/app\ngo 1.24\n")
	p.write("word.txt", "embedded")
	for name, source := range sources {
		p.slots[name] = make([]int, strings.Count(source, "@")+strings.Count(source, "%"))
		p.write(name, render(source, p.slots[name]))
	}
	for name, content := range more {
		p.write(name, content)
	}
	listing, _, err := p.goCommand(t.Context(), append(golist.Arguments(), p.args...)...)
	if err != nil {
		t.Fatal(err)
	}
	graph, _ := golist.Parse(p.dir, listing)
	var env map[string]string
	if out, _, err := p.goCommand(t.Context(), "env", "-json"); err != nil || json.Unmarshal(out.Bytes(), &env) != nil {
		t.Fatal(err, out)
	}
	p.plan, err = NewPlan(t.Context(), Source{Dir: p.dir, Work: t.TempDir(), Graph: graph, Env: env, Go: p.goCommand, Args: p.args})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *project) write(name, content string) string {
	testenv.Write(p, p.dir, name, content)
	return filepath.Join(p.dir, name)
}

func (p *project) set(name string, slot, n int) string {
	p.slots[name][slot] = n
	return p.write(name, render(sources[name], p.slots[name]))
}

func (p *project) goCommand(ctx context.Context, args ...string) (stdout, stderr *bytes.Buffer, err error) {
	stdout, stderr = &bytes.Buffer{}, &bytes.Buffer{}
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = p.dir, stdout, stderr, append(os.Environ(), "GOFLAGS=")
	if err = cmd.Run(); err != nil {
		err = fmt.Errorf("%w: %s", err, stderr)
	}
	return stdout, stderr, err
}

// agree builds both ways, and compares what the programs print.
func (p *project) agree(changed ...string) (compiled []string) {
	p.Helper()
	binary := filepath.Join(p.TempDir(), "app.exe")
	compiled, err := p.plan.Compile(p.Context(), changed)
	if err = errors.Join(err, p.plan.Link(p.Context(), binary)); err != nil {
		p.Fatal(err)
	}
	p.plan.RemoveUnused()
	got, runErr := exec.Command(binary).CombinedOutput()
	_, want, err := p.goCommand(p.Context(), append([]string{"run"}, p.args...)...)
	if err != nil || runErr != nil || string(got) != want.String() {
		p.Fatalf("seed %d, %v:\ndirect   %s (%v)\ngo build %s (%v)", *seed, p.slots, got, runErr, want, err)
	}
	return compiled
}

func TestRandomEditsGiveWhatGoBuildGives(t *testing.T) {
	testenv.SkipUnderWine(t, "the speed for hundreds of builds")
	p, random := learn(t, "app", nil), rand.New(rand.NewPCG(*seed, 0))
	names := []string{"leaf/leaf.go", "leaf/leaf.go", "leaf/leaf.go", "leaf/line.go", "mid/mid.go", "main.go"}
	for range *edits {
		var changed []string
		for range 1 + random.IntN(2) {
			name := names[random.IntN(len(names))]
			changed = append(changed, p.set(name, random.IntN(len(p.slots[name])), random.IntN(9)))
		}
		if random.IntN(5) == 0 { // a build that fails half way must leave no trace
			changed = append(changed, p.write("main.go", render(sources["main.go"], p.slots["main.go"])+"var _ = missing"))
			if _, err := p.plan.Compile(t.Context(), changed); err == nil {
				t.Fatal("broken code was built")
			}
			p.set("main.go", 0, random.IntN(9))
		}
		p.agree(changed...)
	}
	if left, _ := os.ReadDir(p.plan.work); len(left) > 3 {
		t.Errorf("%d files are kept for 3 packages", len(left))
	}
}

func TestImportersAreCompiledOnlyIfTheirInputsDiffer(t *testing.T) {
	p := learn(t, "a b (é)", nil, "-trimpath")
	const called, size, field = 5, 1, 3
	for _, test := range []struct{ slot, packages int }{{called, 1}, {size, 3}, {field, 3}} {
		if got := p.agree(p.set("leaf/leaf.go", test.slot, 7)); len(got) != test.packages {
			t.Errorf("slot %d: compiled %v", test.slot, got)
		}
	}
	p.set("mid/mid.go", 1, 500)
	if got := p.agree(p.set("main.go", 0, 3)); !slices.Contains(got, "example.com/app/mid") {
		t.Errorf("an edit that nobody reported was missed: compiled %v", got)
	}
}

func TestEmbeddedFileCompilesItsPackage(t *testing.T) {
	p := learn(t, "app", nil)
	if got := p.agree(p.write("word.txt", "other")); !slices.Equal(got, []string{"example.com/app"}) {
		t.Errorf("compiled %v", got)
	}
}

func TestMovedLinesCompileImportersOnlyIfTheyHaveTheCode(t *testing.T) {
	const rest = `
type Pair struct{ A, B int }
type Sizer interface{ Size(unit string) (n int) }
func (p Pair) Size(unit string) int { return p.A }
var Count = 1
const Limit = 2
`
	for name, c := range map[string]struct {
		more     string
		flags    []string
		packages int
	}{
		"declarations": {flags: []string{"-gcflags=work=-N -l"}, packages: 1},
		"inlined":      {packages: 2},
		"generic":      {more: "func Same[T any](v T) T { return v }", flags: []string{"-gcflags=work=-N -l"}, packages: 2},
	} {
		t.Run(name, func(t *testing.T) {
			p := learn(t, "app", map[string]string{"leaf/more.go": "package leaf\n" + rest + c.more}, c.flags...)
			for _, lines := range []int{2, 300, 1} {
				if got := p.agree(p.write("leaf/more.go", "package leaf"+strings.Repeat("\n", lines)+rest+c.more)); len(got) != c.packages {
					t.Errorf("compiled %v", got)
				}
			}
			p.agree(p.set("mid/mid.go", 1, 5)) // against export data with the old positions
		})
	}
}

func TestAnyOtherChangeIsRefused(t *testing.T) {
	leaf := render(sources["leaf/leaf.go"], make([]int, 20))
	for what, test := range map[string]struct {
		name, content string
		more          map[string]string
	}{
		"import":   {name: "leaf/leaf.go", content: strings.Replace(leaf, "\n", "\nimport _ \"os\"\n", 1)},
		"tag":      {name: "leaf/leaf.go", content: "//go:build linux\n\n" + leaf},
		"new file": {name: "leaf/new.go", content: "package leaf"},
		"go.mod":   {name: "go.mod", content: "module example.com/app\ngo 1.24.1\n"},
		"assembly": {name: "leaf/leaf.go", content: leaf + "\n", more: map[string]string{"leaf/empty.s": "\n"}},
	} {
		t.Run(what, func(t *testing.T) {
			p := learn(t, "app", test.more)
			p.write(test.name, test.content)
			if _, err := p.plan.Compile(t.Context(), []string{p.set("main.go", 0, 1)}); err == nil || !strings.Contains(err.Error(), "more than") {
				t.Errorf("error = %v", err)
			}
		})
	}
}

func TestUnknownToolchainIsRefused(t *testing.T) {
	_, err := NewPlan(t.Context(), Source{Env: map[string]string{"GOVERSION": "go1.99.0"}})
	if err == nil || err.Error() != "watchd knows the compiler of Go 1.26 and 1.27, and this is go1.99.0" {
		t.Errorf("error = %v", err)
	}
}

func FuzzRecipe(f *testing.F) {
	f.Add("cat >$WORK/i << 'EOF' # internal\npackagefile a=$WORK/a\nEOF\n/t/compile -o $WORK/a -complete -importcfg $WORK/i -pack \"x y.go\"\nGOROOT='' /t/link -importcfg $WORK/i $WORK/a")
	f.Add("cat >x << 'EOF' # internal\n/t/link -o")
	f.Fuzz(func(t *testing.T, script string) {
		if r, err := parseRecipe(script, "/t"); err == nil && !slices.Contains(r.link.imports, r.main) {
			t.Errorf("main package %q is not linked", r.main)
		}
	})
}
