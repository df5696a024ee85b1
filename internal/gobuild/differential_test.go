package gobuild

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

var (
	seed  = flag.Uint64("seed", 1, "seed of the random edits")
	edits = flag.Int("edits", 25, "number of random edits for each kind of build")
)

const canPatch = runtime.GOOS == "linux" && runtime.GOARCH == "amd64"

const callsC = `package trace

import "example.com/app/native"

var _ = Start(native.Name())
`

const native = `package native

// static const char *name(void) { return "from C"; }
import "C"

func Name() string { return C.GoString(C.name()) }
`

func TestRandomEditsGiveWhatGoBuildGives(t *testing.T) {
	testenv.SkipUnderWine(t, "the speed for hundreds of builds")
	stamp := "-ldflags=-X 'main.stamp=a b'"
	for i, c := range []struct {
		name string
		opts Options
		more map[string]string
	}{
		{name: "quick", opts: Options{Quick: true, Flags: []string{stamp}}},
		{name: "optimised", opts: Options{Flags: []string{"-trimpath"}}},
		{name: "cgo", opts: Options{Quick: true}, more: map[string]string{"trace/native.go": callsC, "native/native.go": native}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			if c.more != nil && !canPatch {
				t.Skip("the external linker matters only for patches")
			}
			c.opts.Patch = true
			p, random := newProgram(t, c.opts, c.more), rand.New(rand.NewPCG(*seed, uint64(i)))
			p.agree()
			patched := 0
			for range *edits {
				for range 1 + random.IntN(4) {
					name := p.choices[random.IntN(len(p.choices))]
					p.chosen[name] = (p.chosen[name] + 1 + random.IntN(p.options[name]-1)) % p.options[name]
				}
				if result := p.agree(); result.Method == Patch {
					patched++
				} else {
					t.Log(result)
				}
			}
			t.Logf("%d of %d edits were patched", patched, *edits)
			if canPatch && patched < *edits/2 {
				t.Error("that is too few to test patches")
			}
		})
	}
}
