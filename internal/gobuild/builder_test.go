package gobuild

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// small returns a program with a main package and a library. Each choice named "e" is part of one edit.
func small(t *testing.T, opts Options, main, lib string) *program {
	opts.Patch = true
	return newProgramOf(t, opts,
		txtar.File{Name: "go.mod", Data: []byte("module example.com/app\ngo 1.26\n")},
		txtar.File{Name: "main.go", Data: []byte("package main\nimport lib \"example.com/app/lib.v2\"\n" + main)},
		txtar.File{Name: "lib.v2/lib.go", Data: []byte("package lib\n" + lib)})
}

func TestEachEditGoesTheFastestSafeWay(t *testing.T) {
	if !canPatch {
		t.Skip("patches are for linux/amd64")
	}
	const callsF = "func main() { println(lib.F()) }"
	for name, c := range map[string]struct {
		main, lib string
		want      Result
	}{
		"a body": {callsF, "func F() int { return «e=1¦2» }", Result{Method: Patch}},
		"beside much of the library": {
			`import ("crypto/ecdsa"; "html/template"; "net/http"); var kept = []any{ecdsa.Sign, template.New, http.ListenAndServeTLS}; func main() { println(lib.F(), len(kept)) }`,
			"func F() int { return «e=1¦2» }", Result{Method: Patch},
		},
		"a linked import":    {`import "os"; func main() { println(lib.F(), len(os.Args)) }`, `«e=¦import "os"; »func F() int { return «e=1¦len(os.Args)» }`, Result{Method: Patch}},
		"a first init":       {callsF, `var n int; func F() int { return n }«e=¦; func init() { n = 3 }»`, Result{Method: Patch}},
		"an unlinked import": {callsF, `«e=¦import "os"; »func F() int { return «e=1¦len(os.Args)» }`, Result{GoBuild, "the packages, their files or their imports have changed"}},
		"a field": {
			"func main() { var v any = lib.T{}; println(v == nil) }", "type T struct{ A«e=¦, B» int }",
			Result{Link, "the type lib.T has another layout, or its first method"},
		},
		"a method": {
			"func main() { var v any = &lib.T{}; m, ok := v.(interface{ B() int }); println(ok && m.B() == 2) }",
			"type T struct{ N int }; func (*T) A() {}; «e=¦func (*T) B() int { return 2 }»", Result{Method: Patch},
		},
		"a lost method": {
			"var v any = lib.Make(); func main() { _, ok := v.(lib.I); println(ok) }",
			"type I interface{ B() }; type T int; func (T) A() {}; «e=func (T) B() {}; var i I = T(1); func Make() any { i.B(); return i }¦func Make() any { return T(1) }»",
			Result{Link, "the type lib.T has lost a method, and may no longer implement an interface"},
		},
		"a directive": {callsF, "«e=¦//go:nosplit»\nfunc F() int { return 1 }", Result{Link, "lib.go of example.com/app/lib.v2 has //go:nosplit"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := small(t, Options{Quick: true}, c.main, c.lib)
			p.build()
			p.chosen["e"] = 1
			got := p.agree()
			if strings.HasSuffix(name, " method") && p.builder.toolchain["GOVERSION"] >= "go1.27" { // its runtime depends on their number
				got.Reason, c.want = "", Result{Method: Link}
			}
			if got != c.want {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestSettingsOfTheToolchainAreKept(t *testing.T) {
	settings := testenv.Project(t, map[string]string{"env": "GOFLAGS=-buildvcs=false '-ldflags=-s -X example.com/app/lib.v2.Stamp=written'\n"})
	for name, c := range map[string]struct {
		opts Options
		want string
	}{
		"GOAMD64":    {Options{Env: []string{"GOAMD64=v2"}}, "2 unset"},
		"go env -w":  {Options{Env: []string{"GOFLAGS=", "GOENV=" + filepath.Join(settings, "env")}}, "2 written"},
		"a flag":     {Options{Flags: []string{"-ldflags=-X=example.com/app/lib.v2.Stamp=flag"}}, "2 flag"},
		"a pattern":  {Options{Flags: []string{"-ldflags=example.com/...=-X example.com/app/lib.v2.Stamp=pattern"}}, "2 pattern"},
		"named file": {Options{Package: "main.go"}, "2 unset"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.opts.Quick = true
			p := small(t, c.opts, "func main() { print(lib.F(), ` `, lib.Stamp) }", "var Stamp = `unset`; func F() int { return «e=1¦2» }")
			p.build()
			p.chosen["e"] = 1
			p.save()
			built, result := p.build()
			if got := p.output(built); got != c.want || result.Method != map[bool]Method{true: Patch, false: Link}[canPatch] {
				t.Errorf("it prints %q after %v", got, result)
			}
		})
	}
}

func TestFailedBuildsAndRelinkLeaveNoTrace(t *testing.T) {
	t.Parallel()
	p := small(t, Options{Quick: true}, `import "os"; func «m=main¦other»() { println(lib.F(), len(os.Args)) }`,
		`«e=¦import "os"; ¦import "os"; ¦»func F() int { return «e=1¦len(os.Args)+missing¦len(os.Args)¦missing» }`)
	p.build()
	fails := func(want string) {
		t.Helper()
		p.save()
		_, err := p.builder.Build(t.Context(), filepath.Join(t.TempDir(), "app"))
		if all, _ := errors.AsType[report.Diagnostics](err); len(all) == 0 || !strings.Contains(all[0].Message+all[0].Detail, want) {
			t.Fatalf("error = %v", err)
		}
	}
	for _, step := range [][2]int{{3, 2}, {1, 0}, {1, 2}} {
		p.chosen["e"] = step[0]
		fails("undefined: missing")
		p.chosen["e"] = step[1]
		if result := p.agree(); canPatch && result.Method != Patch {
			t.Errorf("after an error: %v", result)
		}
	}
	p.chosen["m"] = 1
	fails("function main is undeclared") // only the linker says that
	p.chosen["m"] = 0
	p.agree()
	p.builder.Relink()
	if result := p.agree(); result.Method != Link {
		t.Errorf("after Relink: %v", result)
	}
}

func TestTheUserIsToldOnceWhyBuildsAreSlower(t *testing.T) {
	if !canPatch {
		t.Skip("patches are for linux/amd64")
	}
	t.Parallel()
	var mu sync.Mutex
	var told []string
	opts := Options{Flags: []string{"-cover"}, Slower: func(used Method, reason string) {
		mu.Lock()
		defer mu.Unlock()
		told = append(told, string(used)+": "+reason)
	}}
	p := small(t, opts, "func main() { println(lib.F()) }", "func F() int { return «e=1¦2¦3» }")
	for i := range 3 {
		p.chosen["e"] = i
		p.save()
		if _, result := p.build(); result.Method == Patch {
			t.Error("it was patched")
		}
	}
	p.builder.Close()
	if !slices.Equal(told, []string{"link: the build has -cover"}) {
		t.Errorf("told %q", told)
	}
}

func TestFlagsForTheGoCommand(t *testing.T) {
	const quick = "-gcflags=-N -l -dwarf=false|-gcflags=work=-N -l -dwarf=false|"
	for _, c := range []struct {
		opts          Options
		goFlags, want string
	}{
		{want: "-ldflags=-s -w"},
		{opts: Options{Quick: true}, want: quick + "-ldflags=-s -w"},
		{opts: Options{Quick: true, Debug: true}, want: "-gcflags=all=-N -l|-ldflags="},
		{opts: Options{Quick: true, Flags: []string{"-gcflags=-B"}}, want: "-gcflags=-B|-ldflags=-s -w"},
		{opts: Options{Quick: true}, goFlags: "-gcflags=all=-B", want: "-ldflags=-s -w"},
		{goFlags: `-p=1 "-ldflags=-X a.b=c"`, want: "-ldflags=-s -w|-ldflags=-X a.b=c -s -w"},
		{opts: Options{Flags: []string{"-ldflags=-X a.b=1", "--ldflags=all=-X a.c=2"}}, want: "-ldflags=-s -w|-ldflags=-X a.b=1 -s -w|-ldflags=-X a.b=1 -X a.c=2 -s -w"},
	} {
		b := &Builder{opts: c.opts, toolchain: toolchain{"GOFLAGS": c.goFlags}}
		args := b.arguments()
		if got := strings.Join(args[1:len(args)-1], "|"); got != c.want {
			t.Errorf("%+v, %s: %s", c.opts, cmp.Or(c.goFlags, "no GOFLAGS"), got)
		}
	}
}

func TestWhatTurnsPatchesOff(t *testing.T) {
	if !canPatch {
		t.Skip("patches are for linux/amd64")
	}
	for want, change := range map[string]func(*Builder){
		"<nil>":                               func(b *Builder) { b.toolchain["GOFLAGS"], b.opts.Flags = "-race", []string{"-race=false"} },
		"--debug needs the debug information": func(b *Builder) { b.opts.Debug = true },
		"the build has -race":                 func(b *Builder) { b.toolchain["GOFLAGS"] = "-race" },
		"GOEXPERIMENT is set":                 func(b *Builder) { b.toolchain["GOEXPERIMENT"] = "arenas" },
		"patching is for linux/amd64, and this is linux/arm64":                 func(b *Builder) { b.toolchain["GOARCH"] = "arm64" },
		"watchd knows the compiler of Go 1.26 and 1.27, and this is go1.28rc1": func(b *Builder) { b.toolchain["GOVERSION"] = "go1.28rc1" },
	} {
		b := &Builder{opts: Options{Patch: true}, toolchain: toolchain{"GOOS": "linux", "GOARCH": "amd64", "GOVERSION": "go1.27.3"}}
		change(b)
		if got := fmt.Sprint(b.checkPatchable()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
