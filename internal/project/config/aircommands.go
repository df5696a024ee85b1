package config

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A goBuild is a pair of commands that only builds a Go program and starts it.
// The go engine can stand in for those, and does less for most saves.
type goBuild struct {
	pkg, output string
	flags, args []string
}

// useGoBuild takes over what the go engine needs beyond the package.
func (c *Config) useGoBuild() {
	c.Executable = c.Path(c.goBuild.output)
	c.BuildFlag, c.Args = slices.Concat(c.goBuild.flags, c.BuildFlag), slices.Concat(c.goBuild.args, c.Args)
}

// airCommands sets the build and run commands as air would have them.
func (c *Config) airCommands(a airCommands) {
	binary := filepath.ToSlash(filepath.Join(c.BuildDir, "main"))
	if !filepath.IsAbs(c.BuildDir) {
		binary = "./" + binary
	}
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	// With another tmp_dir, air moves its defaults there, also where the file spells them out.
	if a.Cmd == "" || a.Cmd == "go build -o ./tmp/main ." && runtime.GOOS != "windows" {
		a.Cmd = "go build -o " + binary + " ."
	}
	if a.Bin == "" || a.Bin == "./tmp/main" && runtime.GOOS != "windows" {
		a.Bin = binary
	}
	// air joins the arguments into the shell line as they are.
	c.Build, c.Run = a.Cmd, strings.Join(append([]string{cmp.Or(a.FullBin, a.program())}, a.ArgsBin...), " ")

	build, plainBuild := plainGoBuild(c.Build)
	words, plainRun := shellwords.Split(filepath.ToSlash(c.Run))
	if plainBuild && plainRun && len(words) > 0 && c.Path(words[0]) == c.Path(build.output) && !paths.IsDir(c.Path(build.output)) {
		build.args = words[1:]
		c.goBuild = &build
	}
}

// program returns the start of the run command, from entrypoint or else from bin.
func (a airCommands) program() string {
	var words []string
	switch entry := a.Entrypoint.(type) {
	case string:
		words = []string{entry}
	case []any:
		for _, word := range entry {
			words = append(words, fmt.Sprint(word))
		}
	}
	if len(words) == 0 || words[0] == "" {
		program, args, _ := strings.Cut(a.Bin, " ")
		return strings.TrimSpace(inProject(program) + " " + args)
	}
	// Unlike bin, an entrypoint may be a program on PATH.
	if _, err := exec.LookPath(words[0]); err != nil {
		words[0] = inProject(words[0])
	}
	return strings.Join(words, " ")
}

// inProject writes a program's path so that the shell looks for it in the project, and not on PATH.
func inProject(program string) string {
	if !strings.ContainsAny(program, `/\`) {
		program = "./" + program
	}
	return filepath.FromSlash(program)
}

// plainGoBuild takes apart "go build FLAGS -o OUTPUT FLAGS PACKAGE", and reports whether the line has that form.
func plainGoBuild(line string) (b goBuild, ok bool) {
	words, plain := shellwords.Split(line)
	if !plain || len(words) < 4 || words[0] != "go" || words[1] != "build" {
		return b, false
	}
	for i := 2; i < len(words); i++ {
		switch word := words[i]; {
		case b.pkg != "", word == "-C":
			return b, false
		case !strings.HasPrefix(word, "-"):
			b.pkg = word
		case word == "-o" && i+1 < len(words):
			i++
			b.output = words[i]
		case i+1 < len(words) && (strings.HasSuffix(word, "flags") || slices.Contains([]string{"-tags", "-mod", "-modfile", "-p", "-pgo"}, word)):
			i++
			b.flags = append(b.flags, word+"="+words[i])
		default:
			b.flags = append(b.flags, word)
		}
	}
	b.pkg = cmp.Or(b.pkg, ".")
	return b, b.output != ""
}
