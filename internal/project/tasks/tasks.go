// Package tasks reads the commands that a project has written down: in package.json, a Makefile,
// a Taskfile or a justfile. It runs nothing, and understands only plain variables.
package tasks

import (
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/text/shellline"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A task is a named list of shell lines, which runs after the tasks that it needs.
type task struct {
	needs, lines []string
}

// A file is the tasks of one runner.
type file struct {
	name  string
	tasks map[string]task
}

// A Set is all the tasks in one directory.
type Set struct {
	files map[string]file // by the runner's program
}

// A Command is a simple command from a task.
type Command struct {
	shellline.Command
	// File is the name of the file that has it.
	File string
}

// Program returns the name of what the command runs, and its arguments. It looks through launchers such
// as npx and "go tool", and drops a directory, a version and ".exe".
func (c Command) Program() (name string, args []string) {
	words := c.Words
	for _, launcher := range []string{"npx", "bunx", "pnpx", "pnpm exec", "pnpm dlx", "pnpm", "yarn", "go tool", "exec"} {
		if prefix := strings.Fields(launcher); len(words) > len(prefix) && slices.Equal(words[:len(prefix)], prefix) {
			for words = words[len(prefix):]; len(words) > 1 && strings.HasPrefix(words[0], "-"); {
				words = words[1:]
			}
		}
	}
	if len(words) > 2 && words[0] == "go" && words[1] == "run" && isRemotePackage.MatchString(words[2]) {
		words = words[2:]
	}
	if len(words) == 0 {
		return "", nil
	}
	name = versionSuffix.ReplaceAllString(filepath.ToSlash(words[0]), "")
	if !strings.HasPrefix(name, "@") {
		name = path.Base(name)
	}
	return strings.TrimSuffix(name, ".exe"), words[1:]
}

var (
	isRemotePackage = regexp.MustCompile(`^\w[\w-]*\.[a-z]+/`)
	versionSuffix   = regexp.MustCompile(`\b@[\w.^~-]+$|/v\d+$`)
)

// Read reads the task files in dir. One that is missing or cannot be understood has no tasks.
func Read(dir string) Set {
	s := Set{files: map[string]file{}}
	if pkg, err := npm.Read(dir); err == nil {
		scripts := file{"package.json", map[string]task{}}
		for name := range pkg.Scripts {
			scripts.tasks[name] = task{lines: []string{pkg.Script(name)}}
		}
		s.files["npm"] = scripts
	}
	for _, kind := range []struct {
		runner string
		names  []string
		parse  func(text string) map[string]task
	}{
		{"make", []string{"GNUmakefile", "Makefile", "makefile"}, parseMakefile},
		{"task", []string{"Taskfile.yml", "Taskfile.yaml", "taskfile.yml", "taskfile.yaml"}, parseTaskfile},
		{"just", []string{"justfile", "Justfile"}, parseMakefile},
	} {
		for _, name := range kind.names {
			if text, err := textfile.Read(filepath.Join(dir, name)); err == nil {
				s.files[kind.runner] = file{name, kind.parse(text)}
				break
			}
		}
	}
	return s
}

// Files lists the names of the files that have tasks.
func (s Set) Files() (names []string) {
	for _, f := range s.files {
		if len(f.tasks) > 0 {
			names = append(names, f.name)
		}
	}
	slices.Sort(names)
	return names
}

// All returns the commands of every task, in a fixed order.
func (s Set) All() (all []Command) {
	for _, runner := range slices.Sorted(maps.Keys(s.files)) {
		f := s.files[runner]
		for _, name := range slices.Sorted(maps.Keys(f.tasks)) {
			for _, line := range f.tasks[name].lines {
				all = append(all, split(line, f.name)...)
			}
		}
	}
	return all
}

// Development returns what the project's task for development runs, apart from npm's scripts.
func (s Set) Development() []Command {
	for _, name := range []string{"dev", "live", "watch", "develop"} {
		for _, runner := range []string{"make", "task", "just"} {
			if _, ok := s.files[runner].tasks[name]; ok {
				return s.Expand(runner + " " + name)
			}
		}
	}
	return nil
}

// Expand returns the commands that a shell line comes down to. A call of a task, such as
// "make build" or "npm run css", is replaced by what that task and those that it needs run.
func (s Set) Expand(line string) []Command { return s.expand(line, "", map[string]bool{}) }

func (s Set) expand(line, from string, seen map[string]bool) (all []Command) {
	for _, c := range split(line, from) {
		runner, names := s.calledTasks(c.Words)
		if len(names) == 0 {
			all = append(all, c)
		}
		for _, name := range names {
			all = append(all, s.expandTask(runner, name, seen)...)
		}
	}
	return all
}

func (s Set) expandTask(runner, name string, seen map[string]bool) (all []Command) {
	if seen[runner+" "+name] {
		return nil
	}
	seen[runner+" "+name] = true
	f := s.files[runner]
	for _, needed := range f.tasks[name].needs {
		all = append(all, s.expandTask(runner, needed, seen)...)
	}
	for _, line := range f.tasks[name].lines {
		all = append(all, s.expand(line, f.name, seen)...)
	}
	return all
}

// calledTasks returns the known tasks that a command runs, and their runner.
func (s Set) calledTasks(words []string) (runner string, names []string) {
	if len(words) == 0 {
		return "", nil
	}
	runner = words[0]
	if slices.Contains([]string{"pnpm", "yarn", "bun"}, runner) {
		runner = "npm"
	}
	f := s.files[runner]
	for _, word := range words[1:] {
		if _, ok := f.tasks[word]; ok && (runner != "npm" || len(names) == 0) {
			names = append(names, word)
		}
	}
	if _, ok := f.tasks[defaultTask]; ok && len(words) == 1 {
		names = []string{defaultTask}
	}
	return runner, names
}

// defaultTask is the name of the one that a runner takes if it is given none.
const defaultTask = "default"

func split(line, file string) (all []Command) {
	for _, c := range shellline.Calls(line) {
		all = append(all, Command{c, file})
	}
	return all
}
