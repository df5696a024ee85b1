package buildcmd

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A table is a YAML mapping whose values have not been read yet.
type table map[string]yaml.Node

// checkKeys fails if the table has a key that is not among the known ones, which spaces separate.
func (t table) checkKeys(known string) error {
	for _, key := range slices.Sorted(maps.Keys(t)) {
		if !slices.Contains(strings.Fields(known), key) {
			return fmt.Errorf("only task can work out `%s:`", key)
		}
	}
	return nil
}

// A taskfile is one that a call of task reads.
type taskfile struct {
	project    Project
	call       Command
	program    []string // the words that start task
	top, tasks table
}

// readTask returns the commands that a call of task runs. programWords is how many of its words name the program.
func (r *reader) readTask(call Command, programWords int) ([]Command, error) {
	name, text, err := r.readFirst("Taskfile.yml", "taskfile.yml", "Taskfile.yaml", "taskfile.yaml",
		"Taskfile.dist.yml", "taskfile.dist.yml", "Taskfile.dist.yaml", "taskfile.dist.yaml")
	if err != nil {
		return nil, err
	}
	task, err := goal(call, call.Words[programWords:])
	if err != nil {
		return nil, err
	}
	task = cmp.Or(task, "default")
	f := taskfile{project: r.Project, call: call, program: call.Words[:programWords]}
	if yaml.Unmarshal([]byte(text), &f.top) != nil {
		return nil, fmt.Errorf("%s is not valid YAML", name)
	}
	tasks := f.top["tasks"]
	_ = tasks.Decode(&f.tasks) // without any, the task is reported as missing
	if err := f.top.checkKeys("version vars env tasks silent output method interval"); err != nil {
		return nil, fmt.Errorf("in %s, %w", name, err)
	}
	commands, err := f.commands(task, true, 0)
	if err != nil {
		return nil, fmt.Errorf("for the task %s in %s, %w", task, name, err)
	}
	return commands, nil
}

// fields returns a task in its long form.
func (f *taskfile) fields(name string) (fields table, err error) {
	node, ok := f.tasks[name]
	switch {
	case !ok:
		return nil, errors.New("there is no such task")
	case node.Kind != yaml.MappingNode:
		return table{"cmds": node}, nil
	}
	err = node.Decode(&fields)
	return fields, err
}

// commands returns what a task runs. isLast says that the build ends with this task.
func (f *taskfile) commands(name string, isLast bool, depth int) (all []Command, err error) {
	if depth > maxDepth {
		return nil, errors.New("tasks call each other without end")
	}
	fields, err := f.fields(name)
	if err != nil {
		return nil, err
	}
	if err := fields.checkKeys("desc summary label aliases silent internal vars env deps cmd cmds sources generates method"); err != nil {
		return nil, err
	}
	scope, err := f.scope(fields)
	if err != nil {
		return nil, err
	}
	deps, items := list(fields["deps"]), append(list(fields["cmds"]), list(fields["cmd"])...)
	for i, item := range items {
		commands, err := f.item(item, scope, isLast && i == len(items)-1, depth)
		if err != nil {
			return nil, err
		}
		all = append(all, commands...)
	}
	// task skips a task whose sources are unchanged. That makes no difference only for the final go build.
	if _, skips := fields["sources"]; skips && (!isLast || len(all) != 1 || !all[0].startsWith("go", "build")) {
		return nil, errors.New("only task can work out `sources:`")
	}
	// task runs the dependencies side by side, so any order is right.
	var before []Command
	for _, dep := range deps {
		name, _, err := readItem(dep, "task")
		if err != nil {
			return nil, err
		}
		commands, err := f.called(name, isLast && len(items) == 0 && len(deps) == 1, depth)
		if err != nil {
			return nil, err
		}
		before = append(before, commands...)
	}
	return append(before, all...), nil
}

// item returns the commands of one entry in a task's list.
func (f *taskfile) item(item *yaml.Node, scope taskScope, isLast bool, depth int) ([]Command, error) {
	text, key, err := readItem(item, "cmd task")
	if err != nil {
		return nil, err
	}
	if key == "task" {
		return f.called(text, isLast, depth)
	}
	line, err := scope.expand(text)
	if err != nil {
		return nil, err
	}
	commands, err := splitChain(line, scope.env)
	// task has a shell of its own, which agrees with the system's only on the simplest commands.
	if i := slices.IndexFunc(commands, func(c Command) bool { return c.Words == nil }); i >= 0 {
		return nil, fmt.Errorf("only task's shell can work out `%s`, which may differ from build to build", commands[i].text)
	}
	return commands, err
}

// called returns the commands of a task that another one calls. One that is not fully understood is left to task.
func (f *taskfile) called(name string, isLast bool, depth int) ([]Command, error) {
	commands, err := f.commands(name, isLast, depth+1)
	fields, missing := f.fields(name)
	// An internal task cannot be named on the command line, and "run: once" holds only within one process.
	if err == nil || isLast || missing != nil || fields["internal"].Kind != 0 || f.hasRunOnce() {
		return commands, err
	}
	return []Command{{text: shellwords.Join(append(slices.Clone(f.program), name)), exported: f.call.Env()}}, nil
}

func (f *taskfile) hasRunOnce() bool {
	for name := range f.tasks {
		if fields, _ := f.fields(name); fields["run"].Kind != 0 {
			return true
		}
	}
	return false
}

// readItem returns an entry that is text, or else the text under one of the keys, and that key.
func readItem(item *yaml.Node, keys string) (text, key string, err error) {
	if item.Kind == yaml.ScalarNode {
		return item.Value, "", nil
	}
	var fields table
	if item.Decode(&fields) == nil {
		if err := fields.checkKeys(keys + " silent"); err != nil {
			return "", "", err
		}
	}
	for key := range strings.FieldsSeq(keys) {
		if value := fields[key]; value.Kind == yaml.ScalarNode {
			return value.Value, key, nil
		}
	}
	return "", "", fmt.Errorf("only task can work out line %d", item.Line)
}

// list returns the entries of a sequence. Any other value is a list of one.
func list(node yaml.Node) []*yaml.Node {
	switch node.Kind {
	case 0:
		return nil
	case yaml.SequenceNode:
		return slices.Clone(node.Content)
	}
	return []*yaml.Node{&node}
}
