package buildcmd

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A rule is all that a Makefile says of one target.
type rule struct {
	needs, recipe []string
	// unsure, if set, says why what make does for the target is not known.
	unsure error
}

// A makefile is the rules and the variables of one.
type makefile struct {
	name        string
	vars        makeVariables
	rules       map[string]*rule
	phony       map[string]bool
	first       string // the first target, which is the default goal
	hasPatterns bool
}

// A makeParser reads a Makefile line by line. It decides no condition: what stands under one counts as unknown.
type makeParser struct {
	*makefile
	// current has the rules to which a line with a tab belongs. Outside of a recipe it is empty.
	current []*rule
	// conditions has, for each that is open, what current was at its start.
	conditions [][]*rule
	// ambiguous says that current depends on a condition.
	ambiguous bool
}

var (
	makeLine       = regexp.MustCompile(`(?s)(?:\\.|[^\\\n])*\n`)
	makeJoint      = regexp.MustCompile(`[ \t]*\\\n[ \t]*`)
	makeAssignment = regexp.MustCompile(`^(export\s+)?([\w.-]+?)\s*(=|:=|::=|\?=|\+=|!=)\s*(.*)$`)
	makeExport     = regexp.MustCompile(`^export(\s+\w+)+\s*$`)
	makeCondition  = regexp.MustCompile(`^(ifeq|ifneq|ifdef|ifndef|else|endif)(\s|\(|$)`)
	makeDirective  = regexp.MustCompile(`^(-?include|sinclude|-?load|define|undefine|override|private|export|unexport|vpath)(\s|$)`)
	// makeSetting matches the variables that change how make works.
	makeSetting = regexp.MustCompile(`^(\.\w+|MAKEFLAGS|GNUMAKEFLAGS|MAKEFILES|VPATH)$`)

	errUnknownLine = errors.New("only make can work this line out")
)

// parse fails if any line may bear on every target in a way that is not understood.
func (m *makefile) parse(text string) error {
	p := makeParser{makefile: m}
	number := 1
	for _, line := range makeLine.FindAllString(text+"\n\n", -1) {
		if err := p.readLine(strings.TrimSuffix(line, "\n")); err != nil {
			first, _, _ := strings.Cut(line, "\n")
			return fmt.Errorf("only make can work out `%s` (%s:%d)", strings.TrimSpace(first), m.name, number)
		}
		number += strings.Count(line, "\n")
	}
	if len(p.conditions) > 0 {
		return fmt.Errorf("%s lacks an endif", m.name)
	}
	return nil
}

func (p *makeParser) readLine(line string) error {
	hasTab := strings.HasPrefix(line, "\t")
	if hasTab && p.ambiguous || strings.Contains(line, "MAKECMDGOALS") || strings.Contains(line, "$(eval ") {
		return errUnknownLine
	}
	if hasTab && len(p.current) > 0 {
		for _, r := range p.current {
			r.recipe = append(r.recipe, strings.ReplaceAll(line[1:], "\\\n\t", "\\\n"))
			if len(p.conditions) > 0 {
				r.unsure = errors.New("its recipe depends on a condition")
			}
		}
		return nil
	}
	line, _, hasComment := strings.Cut(makeJoint.ReplaceAllString(line, " "), "#")
	line = strings.TrimLeft(line, " \t")
	switch {
	case line == "":
		return nil
	case hasComment && strings.HasSuffix(line, `\`), hasEffects(line):
		return errUnknownLine
	case makeCondition.MatchString(line):
		return p.readCondition(makeCondition.FindStringSubmatch(line)[1])
	}
	p.current, p.ambiguous = nil, false
	conditional := len(p.conditions) > 0
	switch m := makeAssignment.FindStringSubmatch(line); {
	case m != nil:
		isExport, name, operator, value := m[1] != "", m[2], m[3], m[4]
		if makeSetting.MatchString(name) && name != ".DEFAULT_GOAL" || isExport && conditional || operator == "!=" && !onlyPrints(asShell(value)) {
			return errUnknownLine
		}
		p.vars.assign(name, operator, value, conditional)
		if isExport {
			p.vars.exported[name] = true
		}
	case makeExport.MatchString(line) && !conditional:
		for _, name := range strings.Fields(line)[1:] {
			p.vars.exported[name] = true
		}
	case makeDirective.MatchString(line):
		return errUnknownLine
	default:
		return p.readRule(line)
	}
	return nil
}

func (p *makeParser) readCondition(keyword string) error {
	if strings.HasPrefix(keyword, "if") {
		p.conditions = append(p.conditions, p.current)
		return nil
	}
	last := len(p.conditions) - 1
	if last < 0 {
		return errUnknownLine
	}
	atStart := p.conditions[last]
	p.ambiguous = p.ambiguous || !slices.Equal(p.current, atStart)
	p.current = atStart
	if keyword == "endif" {
		p.conditions = p.conditions[:last]
	}
	return nil
}

func (p *makeParser) readRule(line string) error {
	left, right, isRule := strings.Cut(line, ":")
	targets, err := p.vars.expand(left, "", 0)
	if !isRule || err != nil || strings.ContainsAny(targets, `=*?[&\`) {
		return errUnknownLine
	}
	needs, unsure := p.vars.expand(right, "", 0)
	if unsure == nil && strings.ContainsAny(needs, `:;|=*?[\`) {
		unsure = errors.New("its rule has more than a list of prerequisites")
	}
	if len(p.conditions) > 0 {
		unsure = errors.New("its rule stands under a condition")
	}
	p.current = []*rule{{}} // the recipe of a special target or a pattern is dropped
	for target := range strings.FieldsSeq(targets) {
		target = strings.TrimPrefix(target, "./")
		switch {
		case target == ".PHONY":
			for name := range strings.FieldsSeq(needs) {
				p.phony[name] = p.phony[name] || unsure == nil
			}
		case slices.Contains([]string{".SILENT", ".SUFFIXES", ".DELETE_ON_ERROR", ".NOTPARALLEL", ".PRECIOUS"}, target):
		case makeSetting.MatchString(target) && target == strings.ToUpper(target), target == p.name:
			return errUnknownLine
		case strings.Contains(target, "%"):
			p.hasPatterns = true
			if strings.Contains(right, "=") {
				return errUnknownLine
			}
		default:
			r := &rule{needs: strings.Fields(needs), unsure: unsure}
			if p.rules[target] != nil {
				r.unsure = errors.New("it has several rules, or variables of its own")
			}
			p.rules[target], p.current = r, append(p.current, r)
			if p.first == "" && (target[0] != '.' || strings.Contains(target, "/")) {
				p.first = target
			}
		}
	}
	return nil
}
