package buildcmd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// readGoBuild takes apart "go build FLAGS -o OUTPUT FLAGS PACKAGE".
func readGoBuild(c Command) (Build, error) {
	b := Build{Env: c.Env()}
	if slices.ContainsFunc(b.Env, func(entry string) bool { return strings.HasPrefix(entry, "PATH=") }) {
		return b, errors.New("`go build` has a PATH of its own")
	}
	for i := 2; i < len(c.Words); i++ {
		word := c.Words[i]
		if b.Package != "" || !strings.HasPrefix(word, "-") && strings.Contains(word, "...") {
			return b, errors.New("`go build` names more than one package or file")
		}
		if !strings.HasPrefix(word, "-") {
			b.Package = word
			continue
		}
		name, value, hasValue := strings.Cut(strings.TrimLeft(word, "-"), "=")
		if !hasValue && takesValue(name) && i+1 < len(c.Words) {
			i++
			value, word = c.Words[i], word+"="+c.Words[i]
		}
		switch name {
		case "C", "n":
			return b, fmt.Errorf("`go build` has -%s", name)
		case "o":
			b.Output = value
		default:
			b.Flags = append(b.Flags, word)
		}
	}
	if b.Output == "" || strings.HasSuffix(b.Output, "/") {
		return b, errors.New("`go build` does not name its output file with -o")
	}
	b.Package = cmp.Or(b.Package, ".")
	return b, nil
}

func takesValue(flag string) bool {
	return strings.HasSuffix(flag, "flags") || slices.Contains([]string{
		"buildmode", "compiler", "covermode", "coverpkg", "installsuffix", "mod", "modfile", "o", "overlay", "p", "pgo", "pkgdir", "tags", "toolexec",
	}, flag)
}
