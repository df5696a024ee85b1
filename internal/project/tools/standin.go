package tools

import (
	"fmt"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellline"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A StandIn has the same result as a generator that runs before every build, and does less for most saves.
type StandIn struct {
	// Name is that of the generator.
	Name string
	Use
}

// StandInFor returns the stand-in for a step that runs in dir. It reports false unless the
// step calls a generator in a way for which all of its inputs are known.
func StandInFor(dir string, step config.Step) (s StandIn, ok bool) {
	name, args := tasks.Command{Command: shellline.Command{Words: step.Words}}.Program()
	generates := slices.Equal(args, []string{"generate"})
	switch {
	case name == "templ" && generates:
		step.FileFlag, step.Quiet = "-f", true
		use := onlyFor(dir, step, "a .templ file changes", func(file string) bool { return path.Ext(file) == ".templ" })
		return StandIn{name, use}, true
	case name == "sqlc" && generates:
		use, ok := sqlcStandIn(dir, step)
		return StandIn{name, use}, ok
	case tailwindPrograms.MatchString(name):
		use, ok := tailwindStandIn(dir, step, args)
		return StandIn{"tailwind", use}, ok
	}
	return s, false
}

// onlyFor has a step run for its inputs alone, and when a Go file is removed, since that may be one of its outputs.
func onlyFor(dir string, step config.Step, when string, isInput func(file string) bool) Use {
	step.InBuild = false // what it writes is Go code, so the go engine sees whether the app has changed
	step.Match = func(file string) bool {
		return isInput(file) || path.Ext(file) == ".go" && !paths.IsFile(filepath.Join(dir, file))
	}
	return Use{Step: &step, Found: fmt.Sprintf("`%s` runs when %s", step.Run, when)}
}

// sqlcOtherInputs matches the settings with which sqlc reads more than the project's SQL files.
var sqlcOtherInputs = regexp.MustCompile(`\b(database|plugins|cloud)"?\s*:`)

func sqlcStandIn(dir string, step config.Step) (Use, bool) {
	for _, name := range []string{"sqlc.yaml", "sqlc.yml", "sqlc.json"} {
		text, err := textfile.Read(filepath.Join(dir, name))
		if err != nil {
			continue
		}
		step.Watch, _ = readSqlcFile(filepath.Join(dir, name))
		patterns := config.Step{Watch: step.Watch}
		use := onlyFor(dir, step, "the queries or the schema change", func(file string) bool { return path.Ext(file) != ".go" && patterns.Watches(file) })
		use.Files = []string{name}
		return use, len(step.Watch) > 0 && !sqlcOtherInputs.MatchString(text)
	}
	return Use{}, false
}

// tailwindStandIn keeps the project's own command running, with the flags that it has.
func tailwindStandIn(dir string, step config.Step, args []string) (Use, bool) {
	input, output := FlagValue(args, "-i", "--input"), FlagValue(args, "-o", "--output")
	watches := slices.ContainsFunc(args, func(arg string) bool { return arg == "-w" || strings.HasPrefix(arg, "--watch") })
	movesAway := FlagValue(args, "--cwd") != "" || filepath.IsAbs(output)
	if output == "" || output == "-" || watches || movesAway || !paths.IsFile(filepath.Join(dir, input)) || !isInstalled(dir, step.Words[0]) {
		return Use{}, false
	}
	w := &Watcher{
		Run: step.Run + " --watch", Once: step.Run, ReadyText: "Done in",
		Dir: dir, Input: filepath.Join(dir, input), Output: filepath.Join(dir, output),
	}
	return Use{Watcher: w, Found: fmt.Sprintf("`%s` is kept running, in place of a run before each build", w.Run)}, true
}

// isInstalled reports whether a shell line in dir finds the program.
func isInstalled(dir, program string) bool {
	if strings.Contains(program, "/") && !filepath.IsAbs(program) {
		return paths.IsFile(filepath.Join(dir, program))
	}
	pkg := npm.Package{Dir: dir}
	_, err := exec.LookPath(program)
	return err == nil || pkg.LocalProgram(program) != ""
}
