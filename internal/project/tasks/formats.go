package tasks

import (
	"fmt"
	"maps"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	makeVariable = regexp.MustCompile(`^(?:export\s+)?([A-Za-z_][\w-]*)\s*(?::{1,2}|\?)?=\s*(.*?)\s*(#.*)?$`)
	makeRule     = regexp.MustCompile(`^@?(\w[\w./-]*)\s*:([^=#][^#]*|)(#.*)?$`)
	// $(NAME) and ${NAME} in a Makefile, {{NAME}} in a justfile, {{.NAME}} and $NAME in a Taskfile.
	reference = regexp.MustCompile(`\$\$|\$[({]([\w-]+)[)}]|\{\{\s*\.?([\w-]+)\s*\}\}|\$([A-Za-z_]\w+)`)
)

// substitute replaces the references to known variables, also inside their values.
func substitute(line string, vars map[string]string) string {
	for range 5 {
		line = reference.ReplaceAllStringFunc(line, func(match string) string {
			m := reference.FindStringSubmatch(match)
			if value, ok := vars[m[1]+m[2]+m[3]]; ok {
				return value
			}
			return match
		})
	}
	return line
}

// parseMakefile also reads a justfile, which has the same outline.
func parseMakefile(text string) map[string]task {
	vars, tasks, current := map[string]string{"MAKE": "make"}, map[string]task{}, ""
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		line = strings.TrimRight(line, " \n")
		if strings.HasPrefix(line, "\t") || strings.HasPrefix(line, " ") {
			if t, ok := tasks[current]; ok {
				t.lines = append(t.lines, strings.TrimLeft(line, " \t@-+"))
				tasks[current] = t
			}
		} else if m := makeVariable.FindStringSubmatch(line); m != nil {
			vars[m[1]], current = strings.Trim(m[2], `"'`), ""
		} else if m := makeRule.FindStringSubmatch(line); m != nil {
			if _, ok := tasks[defaultTask]; !ok {
				tasks[defaultTask] = task{needs: []string{m[1]}}
			}
			current, tasks[m[1]] = m[1], task{needs: strings.Fields(m[2])}
		}
	}
	for _, t := range tasks {
		for i, line := range t.lines {
			t.lines[i] = strings.ReplaceAll(substitute(line, vars), "$$", "$")
		}
	}
	return tasks
}

func parseTaskfile(text string) map[string]task {
	var file struct {
		Vars, Env map[string]any
		Tasks     map[string]any
	}
	if yaml.Unmarshal([]byte(text), &file) != nil {
		return nil
	}
	shared, tasks := plainValues(file.Env, file.Vars), map[string]task{}
	for name, value := range file.Tasks {
		fields, isTable := value.(map[string]any)
		if !isTable { // a command, or a list of them
			fields = map[string]any{"cmds": value}
		}
		if fields["dir"] != nil { // its paths are not the project's
			continue
		}
		vars := maps.Clone(shared)
		maps.Copy(vars, plainValues(fields["env"], fields["vars"]))
		var t task
		for _, item := range asList(fields["deps"]) {
			t.needs = append(t.needs, field(item, "task"))
		}
		for _, item := range append(asList(fields["cmds"]), asList(fields["cmd"])...) {
			if line := field(item, "cmd"); line != "" {
				t.lines = append(t.lines, substitute(line, vars))
			} else {
				t.lines = append(t.lines, "task "+field(item, "task"))
			}
		}
		tasks[name] = t
	}
	return tasks
}

// plainValues merges tables of variables, and leaves out those that a command computes.
func plainValues(tables ...any) map[string]string {
	vars := map[string]string{}
	for _, table := range tables {
		values, _ := table.(map[string]any)
		for name, value := range values {
			if _, computed := value.(map[string]any); !computed {
				vars[name] = fmt.Sprint(value)
			}
		}
	}
	return vars
}

func asList(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	return []any{value}
}

// field returns an item that is a string, or else the string that it has under the key.
func field(item any, key string) string {
	if table, ok := item.(map[string]any); ok {
		item = table[key]
	}
	text, _ := item.(string)
	return text
}
