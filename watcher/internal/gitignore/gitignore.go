// Package gitignore matches paths against patterns in the syntax of .gitignore.
package gitignore

import (
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Rules are patterns that apply below one directory. The nil value matches nothing.
type Rules struct {
	outer    *Rules
	base     string
	patterns []pattern
}

type pattern struct {
	glob                       string
	negated, dirOnly, anchored bool
}

// Extend returns r with further lines, which apply below base and take precedence.
func (r *Rules) Extend(base string, lines []string) *Rules {
	inner := &Rules{outer: r, base: strings.TrimSuffix(base, string(filepath.Separator)) + string(filepath.Separator)}
	for _, line := range lines {
		if p, ok := parse(line); ok {
			inner.patterns = append(inner.patterns, p)
		}
	}
	if len(inner.patterns) == 0 {
		return r
	}
	return inner
}

func parse(line string) (p pattern, ok bool) {
	trimmed := strings.TrimRight(line, " ")
	if strings.HasSuffix(trimmed, `\`) && trimmed != line {
		trimmed += " "
	}
	if trimmed == "" || trimmed[0] == '#' {
		return p, false
	}
	line, p.negated = strings.CutPrefix(trimmed, "!")
	line, p.dirOnly = strings.CutSuffix(line, "/")
	p.anchored = strings.Contains(line, "/")
	line = strings.TrimPrefix(line, "/")
	if strings.HasSuffix(line, "/**") {
		line += "/*" // for git this is what is inside, not the directory itself
	}
	p.glob = strings.NewReplacer(`\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`).Replace(line) // git has no {a,b} patterns
	return p, doublestar.ValidatePattern(p.glob)
}

// Match reports whether the last pattern that matches path itself ignores it.
// It does not look at the directories above path.
func (r *Rules) Match(path string, isDir bool) bool {
	name := filepath.Base(path)
	for ; r != nil; r = r.outer {
		rel, below := strings.CutPrefix(path, r.base)
		for i := len(r.patterns) - 1; below && i >= 0; i-- {
			p, subject := r.patterns[i], name
			if p.anchored {
				subject = filepath.ToSlash(rel)
			}
			if (isDir || !p.dirOnly) && doublestar.MatchUnvalidated(p.glob, subject) {
				return !p.negated
			}
		}
	}
	return false
}

// Covers reports whether a file, or a directory above it, is ignored.
func (r *Rules) Covers(file string) bool {
	for path, isDir := file, false; r != nil && path != filepath.Dir(path); path, isDir = filepath.Dir(path), true {
		if r.Match(path, isDir) {
			return true
		}
	}
	return false
}
