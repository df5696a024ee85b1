package buildcmd

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A taskScope has the variables of one task.
type taskScope struct {
	// vars has those whose value is known.
	vars map[string]string
	// env has the environment that task adds, as NAME=value.
	env []string
}

var (
	taskTemplate = regexp.MustCompile(`(?s)\{\{\s*(\.\w+|exeExt)\s*\}\}|\{\{.*?(?:\}\}|$)`)
	// printedAsWritten matches the numbers and truth values that task does not write in another form.
	printedAsWritten = regexp.MustCompile(`^(0|[1-9]\d{0,8}|true|false)$`)
)

// scope reads the variables of the file, and then those of the task.
func (f *taskfile) scope(task table) (taskScope, error) {
	s := taskScope{vars: map[string]string{"ROOT_DIR": f.project.Dir, "TASKFILE_DIR": f.project.Dir, "CLI_ARGS": ""}, env: f.call.Env()}
	for _, fields := range []table{f.top, task} {
		for pair := range slices.Chunk(fields["vars"].Content, 2) {
			name, node := pair[0].Value, pair[len(pair)-1]
			var computed struct{ Sh string }
			if name == "<<" || node.Decode(&computed) == nil && !onlyPrints(computed.Sh) {
				return s, fmt.Errorf("only task can work out the variable %s", name)
			}
			if value, err := s.value(node); err == nil {
				s.vars[name] = value
			} else {
				delete(s.vars, name)
			}
		}
	}
	for _, fields := range []table{f.top, task} {
		if fields["env"].Kind == yaml.AliasNode || fields["vars"].Kind == yaml.AliasNode {
			return s, errors.New("only task can work out variables that come from a YAML anchor")
		}
		for pair := range slices.Chunk(fields["env"].Content, 2) {
			name, node := pair[0].Value, pair[len(pair)-1]
			value, err := s.value(node)
			if err != nil {
				return s, err
			}
			// Which of the two holds depends on task's version and settings.
			if outer, isSet := f.call.lookupEnv(name); isSet && outer != value || f.project.HasEnvFiles {
				return s, fmt.Errorf("the environment may set %s too", name)
			}
			s.env = append(s.env, name+"="+value)
		}
	}
	return s, nil
}

func (s taskScope) value(node *yaml.Node) (string, error) {
	if node.Kind != yaml.ScalarNode || node.ShortTag() != "!!str" && !printedAsWritten.MatchString(node.Value) {
		return "", fmt.Errorf("the value in line %d is not fixed text", node.Line)
	}
	return s.expand(node.Value)
}

// expand replaces the references to variables.
func (s taskScope) expand(text string) (expanded string, err error) {
	expanded = taskTemplate.ReplaceAllStringFunc(text, func(reference string) string {
		name := taskTemplate.FindStringSubmatch(reference)[1]
		if name == "exeExt" { // it is empty except on Windows, where no Taskfile is followed
			return ""
		}
		value, known := s.vars[strings.TrimPrefix(name, ".")]
		if !known && err == nil {
			err = fmt.Errorf("`%s` is not fixed text, and may differ from build to build", reference)
		}
		return value
	})
	return expanded, err
}
