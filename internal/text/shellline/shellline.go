// Package shellline reads a line of POSIX shell as a list of simple commands, where it is one.
package shellline

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// A Command is one part of a line whose parts are joined by && or ";".
type Command struct {
	// Text is the command as it was written.
	Text string
	// Env has the variables that are set in front of it, or by "export".
	Env map[string]string
	// Words has the program and its arguments, with quotes and variables resolved. It is
	// empty for a command that only sets variables, and for one that is not simple.
	Words []string
	// NotSimple says what keeps the command from being a list of words, as in "has a pipe".
	NotSimple error
}

// Parse splits a line into its commands. Variables come from vars, and then from the real environment.
func Parse(line string, vars map[string]string) ([]Command, error) {
	file, err := syntax.NewParser(syntax.Variant(syntax.LangBash)).Parse(strings.NewReader(line), "")
	if err != nil {
		return nil, fmt.Errorf("is not valid in a POSIX shell: %w", err)
	}
	r := reader{line: line, exported: map[string]string{}, vars: vars}
	for _, statement := range file.Stmts {
		r.add(statement)
	}
	return r.commands, nil
}

type reader struct {
	line           string
	vars, exported map[string]string
	commands       []Command
}

func (r *reader) add(s *syntax.Stmt) {
	if both, ok := s.Cmd.(*syntax.BinaryCmd); ok && both.Op == syntax.AndStmt && !s.Background && len(s.Redirs) == 0 {
		r.add(both.X)
		r.add(both.Y)
		return
	}
	c := Command{Text: strings.TrimRight(r.line[s.Pos().Offset():s.End().Offset()], "; \t"), Env: map[string]string{}}
	c.NotSimple = r.read(s, &c)
	if c.NotSimple != nil {
		c.Words = nil
	} else if len(c.Words) == 0 {
		for name, value := range c.Env {
			r.exported[name] = value
		}
	}
	r.commands = append(r.commands, c)
}

func (r *reader) read(s *syntax.Stmt, c *Command) (err error) {
	var assigns []*syntax.Assign
	var words []*syntax.Word
	switch cmd := s.Cmd.(type) {
	case *syntax.CallExpr:
		assigns, words = cmd.Assigns, cmd.Args
	case *syntax.DeclClause:
		assigns = cmd.Args
	case *syntax.BinaryCmd:
		return fmt.Errorf("has %q", cmd.Op.String())
	default:
		return errors.New("has a compound command")
	}
	switch {
	case s.Background:
		return errors.New(`has "&"`)
	case len(s.Redirs) > 0 || s.Negated:
		return errors.New("has a redirection")
	}
	// With no way to run a command or to read a directory, the library refuses $(…) and leaves * as it is.
	cfg := &expand.Config{Env: expand.ListEnviron(r.environ()...)}
	for _, a := range assigns {
		if a.Name != nil && !a.Naked {
			if c.Env[a.Name.Value], err = expand.Literal(cfg, a.Value); err != nil {
				return errors.New("takes a value from another command")
			}
		}
	}
	if c.Words, err = expand.Fields(cfg, words...); err != nil {
		return errors.New("takes an argument from another command")
	}
	return nil
}

// environ lists the variables from the weakest to the strongest.
func (r *reader) environ() []string {
	all := os.Environ()
	for _, scope := range []map[string]string{r.vars, r.exported} {
		for name, value := range scope {
			all = append(all, name+"="+value)
		}
	}
	return all
}

// Calls returns every simple command in a line, wherever it stands: in a pipe, in a condition or in the
// background. It is for finding out what a line may run. A line that cannot be parsed has none.
func Calls(line string) (calls []Command) {
	file, err := syntax.NewParser(syntax.Variant(syntax.LangBash)).Parse(strings.NewReader(line), "")
	if err != nil {
		return nil
	}
	r := reader{line: line}
	syntax.Walk(file, func(node syntax.Node) bool {
		if call, ok := node.(*syntax.CallExpr); ok {
			c := Command{Text: line[call.Pos().Offset():call.End().Offset()], Env: map[string]string{}}
			if r.read(&syntax.Stmt{Cmd: call}, &c) == nil && len(c.Words) > 0 {
				calls = append(calls, c)
			}
		}
		return true
	})
	return calls
}
