// Package buildcmd takes a build command apart into a final "go build" and the commands that come before it.
// It follows "&&", make and task, and runs nothing.
//
// Package tasks gives a rough idea of any command. This one is exact, and so refuses whatever it cannot be sure of.
package buildcmd

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// maxDepth is how many tasks or variables may refer to each other in a row. More is taken for a cycle.
const maxDepth = 16

// A Build is what a build command comes down to.
type Build struct {
	// Before has the commands that run first, in order, each in a shell of its own.
	Before []Command
	// Package, Output and Flags are the arguments of "go build". Env has its variables, as NAME=value.
	Package, Output string
	Flags, Env      []string
	// Files are those, relative to the project, whose change calls for reading the command again. They need not exist.
	Files []string
	// MentionsGo says that the command, or a file that it reads, has a "go build" somewhere.
	MentionsGo bool
}

// A Command is a shell line that leaves nothing behind in its shell that a later command needs.
type Command struct {
	// Words has the program and its arguments if the line is one command whose words are all fixed.
	Words []string
	// MayFail says that the build goes on if the command fails.
	MayFail bool

	text     string
	exported []string // the variables that make or task sets for the line
	assigned []string // the variables that the line sets in front of Words
}

// Line returns the command as a shell has to be given it.
func (c Command) Line() string {
	if len(c.exported) == 0 {
		return c.text
	}
	return "export " + shellwords.Join(c.exported) + "; " + c.text
}

// Env returns the variables that are set for the command alone, as NAME=value. Of two with one name, the later holds.
func (c Command) Env() []string { return slices.Concat(c.exported, c.assigned) }

// A Project is the place where a build command runs.
type Project struct {
	// Dir is absolute.
	Dir string
	// HasEnvFiles says that files add to the command's environment, so that no variable in it is certain.
	HasEnvFiles bool
}

var goBuildText = regexp.MustCompile(`(?i)\bgo(cmd|\.exe)?[)}]* +build\b`)

// Read takes a shell line apart. If it cannot be sure what the line comes down to, the error
// says why in a clause for the user, and only Files and MentionsGo are set.
func (p Project) Read(line string) (Build, error) {
	r := reader{Project: p, mentionsGo: goBuildText.MatchString(line)}
	build, err := r.read(line)
	if err != nil {
		isGoBuild := func(c tasks.Command) bool { return goBuildText.MatchString(c.Text) }
		build = Build{}
		r.mentionsGo = r.mentionsGo || slices.ContainsFunc(tasks.Read(p.Dir).Expand(line), isGoBuild)
	}
	build.Files, build.MentionsGo = r.files, r.mentionsGo || err == nil
	return build, err
}

// A reader collects what is found on the way through one command.
type reader struct {
	Project
	files      []string
	mentionsGo bool
}

func (r *reader) read(line string) (Build, error) {
	commands, err := splitChain(line, nil)
	for range maxDepth {
		if err != nil {
			return Build{}, err
		}
		// A closing message, such as `echo done`, has no bearing on the app.
		for len(commands) > 1 && commands[len(commands)-1].IsMessage() {
			commands = commands[:len(commands)-1]
		}
		before, last := commands[:len(commands)-1], commands[len(commands)-1]
		var inner []Command
		switch {
		case last.startsWith("go", "build"):
			build, err := readGoBuild(last)
			build.Before = before
			return build, err
		case last.startsWith("make"):
			inner, err = r.readMake(last)
		case last.startsWith("task"):
			inner, err = r.readTask(last, 1)
		case last.startsWith("go", "tool", "task"):
			inner, err = r.readTask(last, 3)
		case last.Words == nil && goBuildText.MatchString(last.text):
			err = fmt.Errorf("only a shell can work out `%s`, which may differ from build to build", last.text)
		default:
			err = fmt.Errorf("the last command is `%s`, not `go build`", last.text)
		}
		if err == nil && len(inner) == 0 {
			err = fmt.Errorf("`%s` has no commands", last.text)
		}
		commands = slices.Concat(before, inner)
	}
	return Build{}, errors.New("its tasks call each other without end")
}

// IsMessage reports whether the command does nothing but print fixed text.
func (c Command) IsMessage() bool { return c.startsWith("echo") }

func (c Command) startsWith(words ...string) bool {
	return len(c.Words) >= len(words) && slices.Equal(c.Words[:len(words)], words)
}

// readFirst returns the name and the text of the first of the files that exists. All of them bear on the result.
func (r *reader) readFirst(names ...string) (name, text string, err error) {
	r.files = append(r.files, names...)
	entries, _ := sharedfile.ReadDir(r.Dir) // a listing has the true names, also where the file system ignores case
	for _, name := range names {
		if slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == name }) {
			text, err = textfile.Read(filepath.Join(r.Dir, name))
			r.mentionsGo = r.mentionsGo || goBuildText.MatchString(text)
			return name, text, err
		}
	}
	return "", "", fmt.Errorf("there is none of %s", strings.Join(names, ", "))
}

// lookupEnv returns a variable as the command gets it.
func (c Command) lookupEnv(name string) (value string, ok bool) {
	for _, entry := range slices.Backward(c.Env()) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value, true
		}
	}
	return os.LookupEnv(name)
}

// goal returns the one target or task that the arguments of make or task name, or "" if they name none.
func goal(c Command, args []string) (string, error) {
	args = slices.DeleteFunc(slices.Clone(args), func(arg string) bool {
		return arg == "-s" || arg == "--silent" || arg == "--no-print-directory"
	})
	if len(args) > 1 || len(args) == 1 && (strings.HasPrefix(args[0], "-") || strings.Contains(args[0], "=")) {
		return "", fmt.Errorf("`%s` has arguments beyond the name of one target", c.text)
	}
	return strings.Join(args, ""), nil
}
