package dotenv

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// Each dialect has a function that gets the text after the "=". It returns the value, and
// the text from the next line on.

var (
	errUnclosed   = errors.New("the closing quote is missing")
	errAfterQuote = errors.New("there is text after the closing quote, or that quote is missing")

	firstComment = regexp.MustCompile(`[ \t]#.*`)
	lastComment  = regexp.MustCompile(`^(.*)[ \t]#.*`)
	escape       = regexp.MustCompile(`\\.`)
	reference    = regexp.MustCompile(`(?s)\\.|\$\{(\w+)(?:(:?-)([^}]*))?\}|\$([A-Za-z_]\w*)`)
	goReference  = regexp.MustCompile(`\\\$|\$\{([A-Z0-9_]+)(:?-)([^}]*)\}|\$\{?([A-Z0-9_]+)\}?`)
)

// endOfStatement returns the text after the current line, and whether that line has nothing left but a comment.
func endOfStatement(text string) (rest string, ok bool) {
	line, rest, _ := strings.Cut(text, "\n")
	line = strings.TrimSpace(line)
	return rest, line == "" || line[0] == '#'
}

// splitQuoted takes the quoted value that begins text and has its closing quote at end.
func splitQuoted(text string, end int) (value, rest string, err error) {
	if end >= len(text) {
		return "", "", errUnclosed
	}
	rest, ok := endOfStatement(text[end+1:])
	if !ok {
		return "", "", errAfterQuote
	}
	return text[1:end], rest, nil
}

func startsWithAny(text, characters string) bool {
	return text != "" && strings.IndexByte(characters, text[0]) >= 0
}

func (p *parser) generalValue(text string) (value, rest string, err error) {
	quoted := strings.TrimLeft(text, " \t")
	if !startsWithAny(quoted, "\"'`") {
		value, rest, _ = strings.Cut(text, "\n")
		return p.expand(strings.Trim(firstComment.ReplaceAllString(value, ""), " \t"), false), rest, nil
	}
	end := 1
	for ; end < len(quoted) && quoted[end] != quoted[0]; end++ {
		if quoted[end] == '\\' && quoted[0] == '"' {
			end++
		}
	}
	value, rest, err = splitQuoted(quoted, end)
	if quoted[0] == '"' {
		value = p.expand(value, true)
	}
	return value, rest, err
}

// expand replaces references and, if asked to, the escapes \n, \r, \t, \" and \\.
func (p *parser) expand(value string, escapes bool) string {
	return reference.ReplaceAllStringFunc(value, func(match string) string {
		if match == `\$` {
			return "$"
		}
		if match[0] == '\\' {
			if i := strings.IndexByte(`nrt"\`, match[1]); i >= 0 && escapes {
				return "\n\r\t\"\\"[i : i+1]
			}
			return match
		}
		m := reference.FindStringSubmatch(match)
		// A name that is not set stays if it is bare or in lower case: it is more likely part of a password or a template.
		if _, set := p.lookup(m[1] + m[4]); !set && m[2] == "" && (m[4] != "" || m[1] != strings.ToUpper(m[1])) {
			return match
		}
		return p.resolve(m[1]+m[4], m[2], m[3])
	})
}

// resolve returns the value of $name, ${name-fallback} or ${name:-fallback}.
func (p *parser) resolve(name, operator, fallback string) string {
	value, set := p.lookup(name)
	if operator == ":-" && value == "" || operator == "-" && !set {
		return fallback
	}
	return value
}

// closingQuotes lists where the quote that begins text may end: at each one that
// follows a backslash, and last at the first one that does not.
func closingQuotes(text string) (ends []int) {
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] {
			ends = append(ends, i)
			if text[i-1] != '\\' {
				break
			}
		}
	}
	return ends
}

func (p *parser) goValue(text string) (value, rest string, err error) {
	text = strings.TrimLeft(text, " \t")
	if !startsWithAny(text, `"'`) {
		value, rest, _ = strings.Cut(text, "\n")
		return p.expandGo(strings.Trim(lastComment.ReplaceAllString(value, "$1"), " \t")), rest, nil
	}
	ends := closingQuotes(text)
	if len(ends) == 0 || text[ends[len(ends)-1]-1] == '\\' {
		return "", "", errUnclosed
	}
	value, rest, err = splitQuoted(text, ends[len(ends)-1])
	if text[0] == '"' {
		value = p.expandGo(escape.ReplaceAllStringFunc(value, func(match string) string {
			switch match {
			case `\n`:
				return "\n"
			case `\r`:
				return "\r"
			case `\$`:
				return match
			}
			return match[1:]
		}))
	}
	return value, rest, err
}

// expandGo replaces references to names in upper case. Beyond godotenv, it knows ${NAME:-fallback}.
func (p *parser) expandGo(value string) string {
	return goReference.ReplaceAllStringFunc(value, func(match string) string {
		if match == `\$` {
			return "$"
		}
		m := goReference.FindStringSubmatch(match)
		return p.resolve(m[1]+m[4], m[2], m[3])
	})
}

// nodeValue never fails: dotenv takes a value whose quotes do not fit as if it had none.
func (p *parser) nodeValue(text string) (value, rest string, err error) {
	text = strings.TrimLeft(text, " \t")
	value, rest, _ = strings.Cut(text, "\n")
	value, _, _ = strings.Cut(value, "#")
	value = strings.TrimSpace(value)
	if startsWithAny(text, "\"'`") {
		for _, end := range slices.Backward(closingQuotes(text)) {
			if after, ok := endOfStatement(text[end+1:]); ok {
				value, rest = text[:end+1], after
				break
			}
		}
		if len(value) >= 2 && value[len(value)-1] == text[0] {
			value = value[1 : len(value)-1]
		}
		if text[0] == '"' {
			value = strings.NewReplacer(`\n`, "\n", `\r`, "\r").Replace(value)
		}
	}
	if p.dialect == NodeExpanded && !startsWithAny(text, "'") {
		value = p.expand(value, false)
	}
	return value, rest, nil
}
