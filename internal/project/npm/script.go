package npm

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/shellline"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// maxNesting is how deeply scripts may run other scripts.
const maxNesting = 10

// A Script is a script of package.json, taken apart. Scripts that it runs are read in its place,
// and wrappers such as cross-env are replaced by what they do.
type Script struct {
	// Before has the shell lines that run first, from a "pre" script and from in front of &&.
	Before []string
	// Env and EnvFiles have what the script sets and loads for its last command.
	Env      map[string]string
	EnvFiles []string
	// Words is the last command: the program, and its arguments.
	Words []string
}

// Program returns the name of the program that the script ends in.
func (s Script) Program() string { return path.Base(s.Words[0]) }

// ReadScript takes a script apart. The error says what keeps it from being understood, as
// the end of a sentence that begins with "the script".
func (p *Package) ReadScript(name string) (Script, error) {
	s := Script{Env: p.ScriptEnv(name)}
	err := p.readNamed(&s, name, nil, 0)
	return s, err
}

func (p *Package) readNamed(s *Script, name string, args []string, depth int) error {
	if depth > maxNesting {
		return errors.New("runs itself")
	}
	if pre := p.Script("pre" + name); pre != "" {
		s.Before = append(s.Before, pre)
	}
	return p.readLine(s, p.Script(name), args, depth)
}

// readLine adds a line to s. The arguments go to its last command.
func (p *Package) readLine(s *Script, line string, args []string, depth int) error {
	commands, err := shellline.Parse(line, s.Env)
	if err != nil {
		return err
	}
	if len(commands) == 0 {
		return errors.New("is empty")
	}
	last := commands[len(commands)-1]
	for _, c := range commands[:len(commands)-1] {
		switch {
		case strings.HasSuffix(c.Text, "&"):
			return c.NotSimple
		case c.NotSimple == nil && len(c.Words) == 0:
			maps.Copy(s.Env, c.Env)
		case len(c.Words) > 0 && slices.Contains([]string{"cd", "set", "source", ".", "unset", "umask", "ulimit"}, c.Words[0]):
			return fmt.Errorf("has %q", c.Words[0])
		default:
			s.Before = append(s.Before, c.Text)
		}
	}
	if last.NotSimple != nil {
		return last.NotSimple
	}
	maps.Copy(s.Env, last.Env)
	return p.readCommand(s, append(last.Words, args...), depth)
}

var variable = regexp.MustCompile(`^([A-Za-z_]\w*)=(.*)$`)

// readCommand looks through the wrappers in front of a program.
func (p *Package) readCommand(s *Script, words []string, depth int) error {
	if len(words) == 0 {
		return errors.New("starts no program")
	}
	program, rest := words[0], words[1:]
	switch {
	case program == "cross-env", program == "env":
		for ; len(rest) > 0 && variable.MatchString(rest[0]); rest = rest[1:] {
			m := variable.FindStringSubmatch(rest[0])
			s.Env[m[1]] = m[2]
		}
		return p.readCommand(s, rest, depth)
	case program == "npx" && len(rest) > 0 && !strings.HasPrefix(rest[0], "-"):
		return p.readCommand(s, rest, depth)
	case program == "dotenv":
		return p.readDotenvCommand(s, rest, depth)
	case isManager(program):
		if name, args, ok := p.scriptCall(program, rest); ok {
			return p.readNamed(s, name, args, depth+1)
		}
	}
	s.Words = words
	return nil
}

// scriptCall recognises "npm run NAME -- ARGS" and its like, given the words after the program.
func (p *Package) scriptCall(manager string, words []string) (name string, args []string, ok bool) {
	if len(words) > 0 && (words[0] == "run" || words[0] == "run-script") {
		words = words[1:]
	}
	if len(words) == 0 || p.Script(words[0]) == "" {
		return "", nil, false
	}
	name, args = words[0], words[1:]
	if len(args) > 0 && args[0] == "--" {
		return name, args[1:], true
	}
	// Before "--", npm takes flags for itself, and --workspace changes whose script runs.
	return name, args, manager != "npm" || len(args) == 0
}

// readDotenvCommand reads the arguments of dotenv-cli.
func (p *Package) readDotenvCommand(s *Script, words []string, depth int) error {
	var files []string
	for ; len(words) > 1 && words[0] == "-e"; words = words[2:] {
		files = slices.Insert(files, 0, words[1]) // there, the first file wins
	}
	if len(words) > 0 && words[0] == "--" {
		words = words[1:]
	}
	if len(words) > 0 && strings.HasPrefix(words[0], "-") {
		return fmt.Errorf("has `dotenv %s`", shellwords.Join(words[:1]))
	}
	if files == nil {
		files = []string{".env"}
	}
	s.EnvFiles = append(s.EnvFiles, files...)
	return p.readCommand(s, words, depth)
}
