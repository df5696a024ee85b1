package gobuild

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/gobuild/direct"
	"github.com/watchd-dev/watchd/internal/report"
)

// A toolchain is what `go env` prints.
type toolchain map[string]string

func (b *Builder) readToolchain(ctx context.Context, temporary string) error {
	out, _, err := b.run(ctx, temporary, []string{"env", "-json"})
	if err != nil {
		return err
	}
	b.toolchain = nil
	if err := json.Unmarshal(out.Bytes(), &b.toolchain); err != nil {
		return report.Diagnostics{{Message: "read the output of go env: " + err.Error()}}
	}
	return nil
}

// The go command splits GOFLAGS and the value of -ldflags at spaces. A word may be in quotes as a whole.
var quotedWord = regexp.MustCompile(`'([^']*)'|"([^"]*)"|(\S+)`)

// goFlags returns the words of GOFLAGS, which may come from `go env -w`.
func (t toolchain) goFlags() (words []string) {
	for _, m := range quotedWord.FindAllStringSubmatch(t["GOFLAGS"], -1) {
		words = append(words, m[1]+m[2]+m[3])
	}
	return words
}

// valuesOf returns the values that flags have for a name. One with no value has "true".
func valuesOf(name string, flags []string) (values []string) {
	for _, flag := range flags {
		if key, value, hasValue := strings.Cut(flag, "="); key == "-"+name || key == "--"+name {
			if !hasValue {
				value = "true"
			}
			values = append(values, value)
		}
	}
	return values
}

// userFlags returns all that the user has asked for, from the weakest to the strongest.
func (b *Builder) userFlags() []string { return slices.Concat(b.toolchain.goFlags(), b.opts.Flags) }

// arguments returns the flags and the package for the go command. To save time, they leave out the
// VCS stamp and, unless Debug is set, the debug information.
func (b *Builder) arguments() []string {
	args := []string{"-buildvcs=false"}
	switch {
	case b.opts.Debug:
		args = append(args, "-gcflags=all=-N -l")
	case b.opts.Quick && valuesOf("gcflags", b.userFlags()) == nil:
		const quick = "-N -l -dwarf=false"
		args = append(args, "-gcflags="+quick, "-gcflags=work="+quick) // a main package that is named by its files is not in "work"
	}
	for _, flag := range b.opts.Flags {
		if valuesOf("ldflags", []string{flag}) == nil {
			args = append(args, flag)
		}
	}
	return slices.Concat(args, b.linkerFlags(), []string{b.opts.Package})
}

// linkerFlags adds watchd's to the user's, since the go command takes only the last -ldflags that applies.
func (b *Builder) linkerFlags() []string {
	own := "-s -w"
	if b.opts.Debug {
		own = ""
	} else if b.checkPatchable() == nil {
		own = "-s=false -w" // a patch needs the symbol table
	}
	fromEnv, given := valuesOf("ldflags", b.toolchain.goFlags()), valuesOf("ldflags", b.opts.Flags)
	flags := []string{"-ldflags=" + own}
	var merged string
	for i, value := range slices.Concat(fromEnv, given) {
		value = strings.TrimPrefix(strings.TrimSpace(value), "all=")
		// Those in the settings add up, since they may come from both a file and a flag.
		if isForAll := value == "" || value[0] == '-'; isForAll && i >= len(fromEnv) {
			merged += value + " "
			value = merged
		}
		flags = append(flags, "-ldflags="+strings.TrimSpace(strings.TrimSpace(value)+" "+own))
	}
	return flags
}

// checkPatchable returns why no build of the program can be patched, as far as the settings show that.
func (b *Builder) checkPatchable() error {
	t := b.toolchain
	switch system := t["GOOS"] + "/" + t["GOARCH"]; {
	case !b.opts.Patch:
		return errors.New("--patch-link is off")
	case b.opts.Debug:
		return errors.New("--debug needs the debug information")
	case system != "linux/amd64" || runtime.GOOS != "linux":
		return fmt.Errorf("patching is for linux/amd64, and this is %s", system)
	case t["GOEXPERIMENT"] != "":
		return errors.New("GOEXPERIMENT is set")
	case t["GOFIPS140"] != "" && t["GOFIPS140"] != "off":
		return errors.New("GOFIPS140 is set")
	}
	for _, name := range []string{"race", "msan", "asan", "cover", "linkshared"} {
		if values := valuesOf(name, b.userFlags()); values != nil && values[len(values)-1] != "false" {
			return fmt.Errorf("the build has -%s", name)
		}
	}
	return direct.CheckToolchain(t["GOVERSION"])
}
