package tools

import (
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tasks"
)

// A Project is what a generator looks at to see whether it is needed.
type Project struct {
	// Dir is absolute. Files lists the project's own files, slash-separated and relative to it.
	Dir   string
	Files []string
	Tasks tasks.Set
}

// A Use is how a project uses a generator. At most one of Step and Watcher is set, and neither if the project does not use it.
type Use struct {
	// Step runs the generator for each change.
	Step *config.Step
	// Watcher is for a generator that is kept running.
	Watcher *Watcher
	// Found says how the generator is run, if it is. Notices say what is wrong.
	Found   string
	Notices []string
	// Files are those, relative to the project, whose change calls for looking again.
	Files []string
}

// A Watcher is a generator that follows saves by itself, and turns one stylesheet into another.
type Watcher struct {
	// Run is the command for development, and Once that for production.
	Run, Once string
	// Dir, Input and Output are absolute.
	Dir, Input, Output string
	// ReadyText is what it prints after its first run.
	ReadyText string
	// Missing, if set, is the error to show in place of running it.
	Missing string
}

// A Generator is a tool that writes files for the app.
type Generator struct {
	Name string
	// Programs are the names under which commands run it.
	Programs *regexp.Regexp
	Find     func(Project) Use
}

// Generators lists those that watchd runs with no configuration, in the order in which they run.
func Generators() []Generator {
	return []Generator{
		{"sqlc", regexp.MustCompile(`^sqlc$`), findSqlc},
		{"templ", regexp.MustCompile(`^templ$`), findTempl},
		{"tailwind", tailwindPrograms, findTailwind},
	}
}

// IsRunBy reports whether a command runs the generator.
func (g Generator) IsRunBy(c tasks.Command) bool {
	name, _ := c.Program()
	return g.Programs.MatchString(name)
}

// locate returns how a shell line in dir runs the project's own version of a program: as a tool of
// its Go module, from node_modules/.bin, or from PATH. It returns "" if the program is nowhere.
func locate(dir string, names ...string) string {
	module, inModule := goproject.ModuleOf(dir)
	for _, name := range names {
		isNamed := func(tool *modfile.Tool) bool { return path.Base(majorVersion.ReplaceAllString(tool.Path, "")) == name }
		if inModule && slices.ContainsFunc(module.Tool, isNamed) {
			return "go tool " + name
		}
	}
	pkg := npm.Package{Dir: dir}
	for _, name := range names {
		if _, err := exec.LookPath(name); err == nil || pkg.LocalProgram(name) != "" {
			return name // node_modules/.bin comes first on the PATH of every command
		}
	}
	return ""
}

var majorVersion = regexp.MustCompile(`/v\d+$`)

// withSuffix returns those of the project's files whose names end so.
func (p Project) withSuffix(suffixes ...string) []string {
	return slices.DeleteFunc(slices.Clone(p.Files), func(name string) bool {
		return !slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
	})
}
