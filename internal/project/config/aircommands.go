package config

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
)

// airCommands sets the build and run commands as air would have them.
func (c *Config) airCommands(a airCommands) {
	binary := filepath.ToSlash(filepath.Join(c.BuildDir, paths.Executable("main")))
	if !filepath.IsAbs(c.BuildDir) {
		binary = "./" + binary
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
