// Package dotenv reads .env files.
//
// The common library guesses at ambiguous lines and quotes values in its errors.
// Here an error names the line and the key, and never a value.
package dotenv

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// Load returns the variables that the files in dir define, overridden by the real environment. A later file
// overrides an earlier one, and a missing one is skipped.
func Load(dir string, files []string) (map[string]string, error) {
	actual, env := map[string]string{}, map[string]string{}
	for _, entry := range os.Environ() {
		if key, value, _ := strings.Cut(entry, "="); key != "" {
			actual[key], env[key] = value, value
		}
	}
	for _, name := range files {
		if err := read(dir, name, env, actual); err != nil {
			return nil, err
		}
	}
	return env, nil
}

// Read returns what one file in dir defines, if it is there.
func Read(dir, name string) (map[string]string, error) {
	env := map[string]string{}
	return env, read(dir, name, env, nil)
}

func read(dir, name string, env, fixed map[string]string) error {
	path := name
	if !filepath.IsAbs(name) {
		path = filepath.Join(dir, name)
	}
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() { // a Python virtual environment may be a directory named .env
		return nil
	}
	text, err := textfile.Read(path)
	line := 0
	if err == nil {
		line, err = parse(text, env, fixed)
	}
	if err != nil {
		return report.Diagnostics{{File: filepath.ToSlash(name), Line: line, Column: min(line, 1), Message: err.Error()}}
	}
	return nil
}

var (
	assignment = regexp.MustCompile(`^(?:export[ \t]+)?([\w.-]+)[ \t]*=([ \t]*)`)
	comment    = regexp.MustCompile(`[ \t]#.*`)
	reference  = regexp.MustCompile(`(?s)\\.|\$\{(\w+)(?:(:?-)([^}]*))?\}|\$([A-Za-z_]\w*)`)
)

// parse adds the variables in text to env, except those that are in fixed. With an error, it returns the line.
func parse(text string, env, fixed map[string]string) (line int, err error) {
	for rest := text; ; {
		rest = strings.TrimLeft(rest, " \t\n")
		if rest == "" {
			return 0, nil
		}
		if rest[0] == '#' {
			_, rest, _ = strings.Cut(rest, "\n")
			continue
		}
		start := rest
		if m := assignment.FindStringSubmatch(rest); m == nil {
			err = errors.New("expected KEY=value; a value of several lines needs quotes")
		} else {
			var value string
			value, rest, err = readValue(m[2], rest[len(m[0]):], env)
			if err != nil {
				err = fmt.Errorf("%s: %w", m[1], err)
			} else if _, set := fixed[m[1]]; !set {
				env[m[1]] = value
			}
		}
		if err != nil {
			return strings.Count(text[:len(text)-len(start)], "\n") + 1, err
		}
	}
}

func readValue(space, text string, env map[string]string) (value, rest string, err error) {
	if text == "" || !strings.ContainsAny(text[:1], "\"'`") {
		value, rest, _ = strings.Cut(text, "\n")
		value = expand(strings.Trim(comment.ReplaceAllString(space+value, ""), " \t"), false, env)
	} else {
		value, rest, err = readQuoted(text)
		if text[0] == '"' {
			value = expand(value, true, env)
		}
	}
	if err == nil && (!utf8.ValidString(value) || strings.Contains(value, "\x00")) {
		err = errors.New("the value is not UTF-8 text; save the file as UTF-8")
	}
	return value, rest, err
}

func readQuoted(text string) (value, rest string, err error) {
	quote := text[0]
	for i := 1; i < len(text); i++ {
		if text[i] == '\\' && quote == '"' {
			i++
		} else if text[i] == quote {
			after, rest, _ := strings.Cut(text[i+1:], "\n")
			after = strings.TrimSpace(after)
			if after != "" && after[0] != '#' {
				return "", "", errors.New("there is text after the closing quote, or that quote is missing")
			}
			return text[1:i], rest, nil
		}
	}
	return "", "", errors.New("the closing quote is missing")
}

// expand replaces references. A bare $name that is not set stays as it is, since
// it is more likely part of a password.
func expand(value string, quoted bool, env map[string]string) string {
	return reference.ReplaceAllStringFunc(value, func(match string) string {
		if match == `\$` {
			return "$"
		} else if match[0] == '\\' {
			if i := strings.IndexByte(`nrt"\`, match[1]); i >= 0 && quoted {
				return "\n\r\t\"\\"[i : i+1]
			}
			return match
		}
		m := reference.FindStringSubmatch(match)
		known, set := env[m[1]+m[4]]
		switch {
		case m[2] == ":-" && known == "", m[2] == "-" && !set:
			return m[3]
		case m[4] != "" && !set:
			return match
		}
		return known
	})
}
