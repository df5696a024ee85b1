// Package dotenv reads .env files, in the dialect of the ecosystem that they were written for.
//
// The common libraries stop at the first line that they cannot read, or quote values in
// their errors. Here such a line is skipped, and its report names the line and the key, never a value.
package dotenv

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A Dialect is a set of rules for quotes, comments, escapes and references.
type Dialect int

// The dialects.
const (
	// General is close to the shell. It is for apps of no known ecosystem.
	General Dialect = iota
	// Go follows github.com/joho/godotenv.
	Go
	// Node follows the npm package dotenv, which does not expand references.
	Node
	// NodeExpanded is Node with references, as Vite, Next, Bun and wrangler have it.
	NodeExpanded
)

// Read returns what the files define. A later file beats an earlier one, and a missing one is
// skipped. References can name the variables in outer, which beat those of the files. Names are
// relative to dir, or absolute. It also returns the lines that it had to skip.
func Read(dir string, names []string, dialect Dialect, outer map[string]string) (values map[string]string, skipped report.Diagnostics, err error) {
	values = map[string]string{}
	for _, name := range names {
		path := name
		if !filepath.IsAbs(name) {
			path = filepath.Join(dir, name)
		} else if rel, err := filepath.Rel(dir, name); err == nil {
			name = rel
		}
		// Python's virtual environments are often directories named .env.
		if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
			continue
		}
		text, err := textfile.Read(path)
		if err != nil {
			return nil, nil, report.Diagnostics{{File: filepath.ToSlash(name), Message: err.Error()}}
		}
		p := parser{dialect: dialect, outer: outer, earlier: values, own: map[string]string{}}
		for _, problem := range p.parse(text) {
			problem.File = filepath.ToSlash(name)
			skipped = append(skipped, problem)
		}
		maps.Copy(values, p.own)
	}
	return values, skipped, nil
}

// A parser reads one file.
type parser struct {
	dialect Dialect
	// These hold the variables of the real environment, of earlier files and of this file.
	outer, earlier, own map[string]string
}

// lookup returns the value that a reference stands for.
func (p *parser) lookup(name string) (value string, set bool) {
	scopes := []map[string]string{p.outer, p.own, p.earlier}
	if p.dialect == Go { // godotenv takes the file's own value, even where the environment overrides it
		scopes = []map[string]string{p.own, p.outer, p.earlier}
	}
	for _, scope := range scopes {
		if value, set = scope[name]; set {
			break
		}
	}
	return value, set
}

var (
	assignment   = regexp.MustCompile(`^(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])`)
	goAssignment = regexp.MustCompile(`^(?:export[ \t]+)?([\w.-]+)[ \t]*[=:]`)
)

// parse fills p.own, and returns the lines that it has skipped.
func (p *parser) parse(text string) (skipped report.Diagnostics) {
	text = strings.ReplaceAll(text, "\r", "\n")
	for rest := strings.TrimLeft(text, " \t\n"); rest != ""; rest = strings.TrimLeft(rest, " \t\n") {
		after, err := p.statement(rest)
		if err != nil {
			line := strings.Count(text[:len(text)-len(rest)], "\n") + 1
			skipped = append(skipped, report.Diagnostic{Line: line, Column: 1, Message: err.Error()})
			_, after, _ = strings.Cut(rest, "\n")
		}
		rest = after
	}
	return skipped
}

// statement reads the comment or the assignment at the start of text, and returns what follows it.
func (p *parser) statement(text string) (rest string, err error) {
	if text[0] == '#' {
		_, rest, _ = strings.Cut(text, "\n")
		return rest, nil
	}
	pattern, readValue := assignment, p.generalValue
	switch p.dialect {
	case Go:
		pattern, readValue = goAssignment, p.goValue
	case Node, NodeExpanded:
		readValue = p.nodeValue
	}
	m := pattern.FindStringSubmatch(text)
	if m == nil {
		return "", errors.New("expected KEY=value; a value of several lines needs quotes")
	}
	value, rest, err := readValue(text[len(m[0]):])
	if err == nil && (!utf8.ValidString(value) || strings.Contains(value, "\x00")) {
		err = errors.New("the value is not UTF-8 text; save the file as UTF-8")
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", m[1], err)
	}
	p.own[m[1]] = value
	return rest, nil
}
