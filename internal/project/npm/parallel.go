package npm

import (
	"maps"
	"path"
	"slices"
	"strings"
)

// A Part is one of the commands that a script runs at the same time.
type Part struct {
	// Name is that of its own script. It is "" for a command that is written out.
	Name string
	Line string
}

// Parts returns what a script starts through concurrently, run-p or npm-run-all. It returns nil for any other script.
func (p *Package) Parts(s Script) (parts []Part) {
	args := s.Words[1:]
	isConcurrently := s.Program() == "concurrently" || s.Program() == "conc"
	switch {
	case s.Program() == "npm-run-all" && len(args) > 0 && (args[0] == "-p" || args[0] == "--parallel"):
	case !isConcurrently && s.Program() != "run-p":
		return nil
	}
	withValue := []string{"-n", "--names", "-c", "--prefix-colors", "-p", "--prefix", "-s", "--success", "-l", "--prefix-length", "-t", "--timestamp-format", "--restart-tries", "--restart-after"}
	for ; len(args) > 0; args = args[1:] {
		manager, pattern, isShortcut := strings.Cut(args[0], ":")
		switch {
		case isConcurrently && slices.Contains(withValue, args[0]) && len(args) > 1:
			args = args[1:]
		case strings.HasPrefix(args[0], "-"):
		case !isConcurrently:
			parts = append(parts, p.scriptsLike(args[0])...)
		case isShortcut && isManager(manager):
			parts = append(parts, p.scriptsLike(pattern)...)
		default:
			parts = append(parts, p.partOf(args[0]))
		}
	}
	return parts
}

// partOf gives a line the name of the script that it only runs, if it does.
func (p *Package) partOf(line string) Part {
	if words := strings.Fields(line); len(words) > 1 && isManager(words[0]) {
		if name, args, ok := p.scriptCall(words[0], words[1:]); ok && len(args) == 0 {
			return Part{name, p.Script(name)}
		}
	}
	return Part{Line: line}
}

func (p *Package) scriptsLike(pattern string) (parts []Part) {
	for _, name := range slices.Sorted(maps.Keys(p.Scripts)) {
		if matched, _ := path.Match(pattern, name); matched {
			parts = append(parts, Part{name, p.Script(name)})
		}
	}
	return parts
}

// ReadPart is [Package.ReadScript] for a part.
func (p *Package) ReadPart(part Part) (Script, error) {
	if part.Name != "" {
		return p.ReadScript(part.Name)
	}
	s := Script{Env: map[string]string{}}
	err := p.readLine(&s, part.Line, nil, 0)
	return s, err
}
