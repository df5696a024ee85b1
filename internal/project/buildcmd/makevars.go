package buildcmd

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A variable is one of a Makefile.
type variable struct {
	value string
	// deferred says that the references in value are expanded at each use.
	deferred bool
	// unsure, if set, says why the value is not known.
	unsure error
}

// makeVariables are those of a Makefile, as far as it has been read.
type makeVariables struct {
	project  Project
	call     Command // the call of make, for its environment
	assigned map[string]variable
	exported map[string]bool
}

var (
	makeReference = regexp.MustCompile(`(?s)\$(?:\(([\w.-]+)\)|\{([\w.-]+)\}|\([^)]*\)?|.?)`)
	// makeBuiltin matches the variables to which make itself gives a value.
	makeBuiltin = regexp.MustCompile(`^(AR|ARFLAGS|AS|CC|CO|CPP|CXX|F77|FC|GET|LD|LEX|LINT|M2C|MFLAGS|OBJC|OUTPUT_OPTION|PC|SHELL|SUFFIXES|` +
		`C?TANGLE|C?WEAVE|TEX|TEXI2DVI|YACC|MAKE.+|.*\..*)$`)
)

// get returns a variable, and reports whether it may be defined.
func (v *makeVariables) get(name string) (variable, bool) {
	if own, ok := v.assigned[name]; ok {
		return own, true
	}
	if name == "CURDIR" || name == "PWD" {
		return variable{value: v.project.Dir}, true
	}
	value, inEnv := v.call.lookupEnv(name)
	switch {
	case makeBuiltin.MatchString(name):
		return variable{unsure: fmt.Errorf("make sets $(%s)", name)}, true
	case inEnv:
		return variable{value: value, deferred: true}, true
	case name == "MAKE":
		return variable{value: "make"}, true
	case name == "RM":
		return variable{value: "rm -f"}, true
	case v.project.HasEnvFiles:
		return variable{unsure: fmt.Errorf("an env file may set $(%s)", name)}, true
	}
	return variable{}, false
}

// assign carries out an assignment. A conditional one stands between ifeq, or the like, and endif.
func (v *makeVariables) assign(name, operator, value string, conditional bool) {
	old, defined := v.get(name)
	next := variable{value: value, deferred: true}
	switch {
	case operator == "?=" && defined:
		return
	case conditional:
		next.unsure = fmt.Errorf("$(%s) is set under a condition", name)
	case operator == "!=":
		next.unsure = fmt.Errorf("$(%s) comes from a command, and may differ from build to build", name)
	case operator == "+=" && old.unsure != nil:
		next = old
	case operator == ":=", operator == "::=", operator == "+=" && defined && !old.deferred:
		next.deferred = false
		next.value, next.unsure = v.expand(value, "", 0)
	}
	if operator == "+=" && old.value != "" {
		next.value = old.value + " " + next.value
	}
	v.assigned[name] = next
}

// expand replaces the references to variables. target is the value of $@, and empty outside of a recipe.
func (v *makeVariables) expand(text, target string, depth int) (expanded string, err error) {
	expanded = makeReference.ReplaceAllStringFunc(text, func(reference string) (value string) {
		m := makeReference.FindStringSubmatch(reference)
		switch name := m[1] + m[2]; {
		case err != nil:
		case reference == "$$":
			value = "$"
		case reference == "$@" && target != "":
			value = target
		case strings.HasPrefix(reference, "$(shell "):
			err = fmt.Errorf("`%s` may differ from build to build", reference)
		case name == "" || depth > maxDepth:
			err = fmt.Errorf("only make can work out `%s`", reference)
		default:
			found, _ := v.get(name)
			if value, err = found.value, found.unsure; err == nil && found.deferred {
				value, err = v.expand(value, target, depth+1)
			}
		}
		return value
	})
	return expanded, err
}

// environment returns the variables that make sets for a recipe. Beside the exported ones,
// those are the ones that came from its own environment and that the Makefile has changed.
func (v *makeVariables) environment(target string) ([]string, error) {
	env, names := v.call.Env(), maps.Clone(v.exported)
	for name := range v.assigned {
		if _, inEnv := v.call.lookupEnv(name); inEnv && name != "SHELL" {
			names[name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		value, err := v.expand("$("+name+")", target, 0)
		if err != nil {
			return nil, err
		}
		env = append(env, name+"="+value)
	}
	return env, nil
}

var simpleReference = regexp.MustCompile(`\$[({][\w.-]+[)}]`)

// hasEffects reports whether expanding a line may do more than yield text.
func hasEffects(line string) bool {
	for _, function := range []string{"eval", "file", "error", "guile"} {
		if strings.Contains(line, "$("+function+" ") || strings.Contains(line, "${"+function+" ") {
			return true
		}
	}
	for _, rest := range strings.Split(line, "$(shell")[1:] {
		if command, closed := untilClosed(rest); !closed || !onlyPrints(asShell(command)) {
			return true
		}
	}
	return strings.Contains(line, "${shell")
}

// asShell writes a command from a Makefile as the shell gets it, with a stand-in for each variable.
func asShell(command string) string {
	return strings.ReplaceAll(simpleReference.ReplaceAllString(command, "x"), "$$", "$")
}

// untilClosed returns the text before the first parenthesis that closes one which was opened before the text.
func untilClosed(text string) (inside string, closed bool) {
	open := 0
	for i, c := range text {
		switch {
		case c == '(':
			open++
		case c == ')' && open == 0:
			return text[:i], true
		case c == ')':
			open--
		}
	}
	return "", false
}
