package buildcmd

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// quietMakeFlags matches a value of MAKEFLAGS that changes only what make prints.
var quietMakeFlags = regexp.MustCompile(`^[sw]*( *--no-print-directory)? *$`)

// readMake returns the commands that a call of make runs.
func (r *reader) readMake(call Command) ([]Command, error) {
	name, text, err := r.readFirst("GNUmakefile", "makefile", "Makefile")
	if err != nil {
		return nil, err
	}
	target, err := goal(call, call.Words[1:])
	if err != nil {
		return nil, err
	}
	for _, setting := range []string{"MAKEFLAGS", "GNUMAKEFLAGS", "MAKEFILES"} {
		if value, _ := call.lookupEnv(setting); !quietMakeFlags.MatchString(value) {
			return nil, fmt.Errorf("%s is set in the environment", setting)
		}
	}
	m := &makefile{
		name: name, rules: map[string]*rule{}, phony: map[string]bool{},
		vars: makeVariables{project: r.Project, call: call, assigned: map[string]variable{}, exported: map[string]bool{}},
	}
	if err := m.parse(text); err != nil {
		return nil, err
	}
	if target == "" {
		if target, err = m.defaultGoal(); err != nil {
			return nil, err
		}
	}
	commands, err := m.goalCommands(target)
	if err != nil {
		return nil, fmt.Errorf("for the target %s in %s, %w", target, name, err)
	}
	if !m.phony[target] {
		r.files = append(r.files, target) // once there is such a file, make may do nothing
	}
	return commands, nil
}

func (m *makefile) defaultGoal() (string, error) {
	if _, ok := m.vars.assigned[".DEFAULT_GOAL"]; !ok {
		return m.first, nil
	}
	target, err := m.vars.expand("$(.DEFAULT_GOAL)", "", 0)
	return strings.TrimSpace(target), err
}

// goalCommands returns what make runs for a target. Prerequisites that are not fully understood are left to make.
func (m *makefile) goalCommands(target string) ([]Command, error) {
	own, err := m.recipe(target)
	if err != nil {
		return nil, err
	}
	if !m.phony[target] && m.mayBeFile(target, own) {
		return nil, errors.New("make goes by the times of files, since the target is not .PHONY")
	}
	needs := m.rules[target].needs
	before, err := m.prerequisites(needs, map[string]bool{target: true})
	if err != nil && len(own) > 0 {
		line := shellwords.Join(slices.Concat([]string{"make"}, needs))
		before, err = []Command{{text: line, exported: m.vars.call.Env()}}, nil
	}
	return append(before, own...), err
}

// mayBeFile reports whether a file has the target's name, or may come to have it through the recipe or an implicit rule.
func (m *makefile) mayBeFile(target string, recipe []Command) bool {
	file := filepath.Join(m.vars.project.Dir, target)
	if _, err := os.Lstat(file); err == nil {
		return true
	}
	if len(recipe) == 0 {
		sources, _ := fs.Glob(sharedfile.Dir(filepath.Dir(file)), filepath.Base(file)+".*")
		return m.hasPatterns || len(sources) > 0
	}
	return slices.ContainsFunc(recipe, func(c Command) bool {
		if !c.startsWith("go", "build") {
			return false
		}
		build, _ := readGoBuild(c) // an error is reported if this is the last command
		return strings.HasPrefix(path.Clean(build.Output)+"/", target+"/")
	})
}

// prerequisites returns the commands of the targets in make's order. Each target runs once, so it adds them to done.
func (m *makefile) prerequisites(targets []string, done map[string]bool) (all []Command, err error) {
	for _, target := range targets {
		if done[target] {
			continue
		}
		done[target] = true
		if !m.phony[target] {
			return nil, fmt.Errorf("%s is not .PHONY", target)
		}
		own, err := m.recipe(target)
		if err != nil {
			return nil, err
		}
		before, err := m.prerequisites(m.rules[target].needs, done)
		if err != nil {
			return nil, err
		}
		all = slices.Concat(all, before, own)
	}
	return all, nil
}

// recipe returns a target's own commands.
func (m *makefile) recipe(target string) (all []Command, err error) {
	r := m.rules[target]
	if r == nil {
		return nil, errors.New("there is no rule")
	} else if r.unsure != nil {
		return nil, r.unsure
	}
	env, err := m.vars.environment(target)
	if err != nil {
		return nil, err
	}
	shell, err := m.shell()
	if err != nil {
		return nil, err
	}
	for _, line := range r.recipe {
		expanded, err := m.vars.expand(line, target, 0)
		if err != nil {
			return nil, err
		}
		line = strings.TrimLeft(expanded, "@+- \t")
		if line == "" || line[0] == '#' {
			continue
		}
		mayFail := strings.Contains(strings.TrimSuffix(expanded, line), "-")
		commands, err := splitChain(line, env)
		if err != nil || mayFail { // the line stays whole, and has a shell of its own as it does under make
			commands = []Command{{text: line, exported: env, MayFail: mayFail}}
		}
		for _, c := range commands {
			if shell != "" && c.Words == nil {
				c.text = shellwords.Join([]string{shell, "-c", c.text})
			}
			all = append(all, c)
		}
	}
	return all, nil
}

// shell returns the shell that the Makefile names, or "" if it names none.
func (m *makefile) shell() (string, error) {
	if _, ok := m.vars.assigned["SHELL"]; !ok {
		return "", nil
	}
	shell, err := m.vars.expand("$(SHELL)", "", 0)
	shell = strings.TrimPrefix(strings.TrimSpace(shell), "/usr/bin/env ")
	if err == nil && (strings.Contains(shell, " ") || path.Base(shell) != "sh" && path.Base(shell) != "bash") {
		err = fmt.Errorf("the shell is %s", shell)
	}
	return shell, err
}
