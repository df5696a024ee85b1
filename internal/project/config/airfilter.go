package config

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
)

// An airFilter has the keys that the build and the rules share.
type airFilter struct {
	IncludeDir   []string `toml:"include_dir"`
	IncludeExt   []string `toml:"include_ext"`
	IncludeFile  []string `toml:"include_file"`
	ExcludeRegex []string `toml:"exclude_regex"`
}

// An airMatcher picks files as air does. Its methods take slash-separated paths in the project.
type airMatcher struct {
	airFilter
	root     string
	excluded []*regexp.Regexp
}

func (f airFilter) compile(root string) (airMatcher, error) {
	m := airMatcher{airFilter: f, root: root}
	for _, pattern := range f.ExcludeRegex {
		re, err := regexp.Compile(pattern)
		if err != nil {
			return m, fmt.Errorf("exclude_regex: %w", err)
		}
		m.excluded = append(m.excluded, re)
	}
	return m, nil
}

func (m airMatcher) absolute(name string) string {
	if name = strings.TrimSpace(name); filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(m.root, name)
}

// isExcluded tries the patterns on the absolute path, so one that begins with ^ rarely matches.
func (m airMatcher) isExcluded(name string) bool {
	return slices.ContainsFunc(m.excluded, func(re *regexp.Regexp) bool { return re.MatchString(m.absolute(name)) })
}

func (m airMatcher) hasExtension(name string) bool {
	return slices.ContainsFunc(m.IncludeExt, func(ext string) bool {
		ext = strings.TrimSpace(ext)
		return ext == "*" || path.Ext(name) == "."+ext
	})
}

func (m airMatcher) isNamed(name string) bool {
	return slices.ContainsFunc(m.IncludeFile, func(file string) bool { return filepath.ToSlash(file) == name })
}

func (m airMatcher) isInIncludedDir(name string) bool {
	return slices.ContainsFunc(m.IncludeDir, func(dir string) bool { return paths.Within(m.absolute(name), m.absolute(dir)) })
}

// matchesRule reports whether a change to the file runs the command of a [[build.rules]] entry.
func (m airMatcher) matchesRule(name string) bool {
	anyFile := len(m.IncludeExt)+len(m.IncludeFile) == 0 && len(m.IncludeDir) > 0
	return (len(m.IncludeDir) == 0 || m.isInIncludedDir(name)) && !m.isExcluded(name) && (anyFile || m.hasExtension(name) || m.isNamed(name))
}

// matchesBuild reports whether a change to the file makes air build.
func (m airMatcher) matchesBuild(b *airBuild, name string) bool {
	for dir := path.Dir(name); dir != "." && dir != "/" && path.Base(dir) != ".."; dir = path.Dir(dir) {
		isExcluded := func(excluded string) bool {
			return strings.TrimSuffix(filepath.ToSlash(strings.TrimSpace(excluded)), "/") == dir
		}
		if strings.HasPrefix(path.Base(dir), ".") || slices.ContainsFunc(b.ExcludeDir, isExcluded) {
			return false
		}
	}
	matchesName := func(pattern string) bool {
		matched, _ := filepath.Match(pattern, filepath.FromSlash(name))
		return matched
	}
	if m.isExcluded(name) || slices.ContainsFunc(b.ExcludeFile, matchesName) {
		return false
	}
	// A directory outside the project adds to what is watched. One inside limits it.
	limited := slices.ContainsFunc(m.IncludeDir, func(dir string) bool { return paths.Within(m.absolute(dir), m.root) })
	watched := m.isInIncludedDir(name) || !limited
	return m.isNamed(name) || watched && m.hasExtension(name)
}

// airWatching turns the filters, the rules and pre_cmd into what is watched, and into steps.
func (c *Config) airWatching(b *airBuild, testdata string) error {
	c.Watch = slices.Concat(b.IncludeDir, b.IncludeFile)
	for _, rule := range b.Rules {
		m, err := rule.compile(c.Dir)
		if err != nil {
			return err
		}
		c.Steps = append(c.Steps, Step{Run: rule.Cmd, Match: m.matchesRule, Instead: true})
		c.Watch = slices.Concat(c.Watch, rule.IncludeDir, rule.IncludeFile)
	}
	for _, dir := range []string{c.BuildDir, testdata} {
		if name := c.Name(c.Path(dir)); name != "." {
			c.Ignore = append(c.Ignore, "/"+name+"/")
		}
	}

	m, err := b.compile(c.Dir)
	if err != nil {
		return err
	}
	program, _, _ := strings.Cut(c.Run, " ")
	if c.goBuild.fitsGoEngine() {
		program = c.goBuild.Output
	}
	binary := c.Name(c.Path(program))
	c.Reloads = func(name string) bool { return name != binary && m.matchesBuild(b, name) }
	for _, line := range b.PreCmd {
		if line != "" {
			c.Steps = append(c.Steps, Step{Run: line, Match: c.Reloads, MayFail: !b.StopOnError, KeepsHelpers: true})
		}
	}
	return nil
}
