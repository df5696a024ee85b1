// Package templgen knows the Go code that templ generates: where in a .templ file a line
// of it comes from, and when two versions of it differ only in the text that they write.
package templgen

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/text/textfile"
)

const suffix = "_templ.go"

// IsGenerated reports whether a file has the name of one that templ writes.
func IsGenerated(path string) bool { return strings.HasSuffix(path, suffix) }

// SourceOf returns the name of the .templ file from which a generated one is made.
func SourceOf(generated string) string { return strings.TrimSuffix(generated, suffix) + ".templ" }

var (
	word        = regexp.MustCompile(`[\pL\pN_]+|\S`)
	declaration = regexp.MustCompile(`^(?:func|templ|css|script)\s+(\([^)]*\)\s*)?([\pL\pN_]+)`)
	// The code that checks an expression's error has the line on which the expression ends.
	lineNote = regexp.MustCompile(`templ\.Error\{.*\bLine: (\d+)`)
)

// A token is a word or a punctuation mark, with its line and its column in characters, both from 1.
type token struct {
	text         string
	line, column int
}

func tokenize(lines []string, firstLine int) (all []token) {
	for i, line := range lines {
		for _, at := range word.FindAllStringIndex(line, -1) {
			all = append(all, token{line[at[0]:at[1]], firstLine + i, utf8.RuneCountInString(line[:at[0]]) + 1})
		}
	}
	return all
}

// Place maps a line and a column of a generated file to those of its source, and reports whether it could.
//
// templ keeps no source map, but it copies Go code as it is. So this looks, within the same
// template, for the place where the same word stands among the most of the same neighbours.
func Place(generated string, line, column int) (sourceLine, sourceColumn int, ok bool) {
	code, _ := textfile.Read(generated)
	source, err := textfile.Read(SourceOf(generated))
	codeLines, sourceLines := strings.Split(code, "\n"), strings.Split(source, "\n")
	if err != nil || line < 1 || line > len(codeLines) {
		return 0, 0, false
	}
	wanted := tokenize(codeLines[line-1:line], line)
	at := slices.IndexFunc(wanted, func(t token) bool { return t.column >= column })
	// A place in templ's own code, such as a stack's frame, stands for the first of the user's code after it.
	for at >= 0 && at < len(wanted) && !isCopied(wanted, at, source) {
		at++
	}
	if at < 0 || at == len(wanted) {
		return 0, 0, false
	}

	codeStart, from, to := enclosing(codeLines, line, sourceLines)
	candidates := bestMatches(wanted, at, tokenize(sourceLines[from:to], from+1))
	if len(candidates) == 0 {
		return 0, 0, false
	}
	// Among equal places, the nth such line of the generated code comes from the nth one.
	same := func(other string) bool { return withoutNumbers(other) == withoutNumbers(codeLines[line-1]) }
	earlier := len(slices.DeleteFunc(slices.Clone(codeLines[codeStart:line-1]), func(other string) bool { return !same(other) }))
	best := candidates[min(earlier, len(candidates)-1)]
	if note := lineNote.FindStringSubmatch(strings.Join(codeLines[line:min(line+2, len(codeLines))], " ")); note != nil {
		end, _ := strconv.Atoi(note[1])
		for _, c := range candidates {
			if c.line < end || c.line == end && best.line != end {
				best = c
			}
		}
	}
	return best.line, best.column, true
}

// isCopied reports whether a token of generated code may be the user's.
func isCopied(tokens []token, at int, source string) bool {
	t := tokens[at].text
	afterTempl := at >= 2 && tokens[at-1].text == "." && strings.HasPrefix(tokens[at-2].text, "templ")
	isPunctuation := utf8.RuneCountInString(t) == 1 && strings.ContainsAny(t, `,=.(:`)
	return !strings.HasPrefix(t, "templ") && !afterTempl && !isPunctuation && strings.Contains(source, t)
}

var generatedNumber = regexp.MustCompile(`_Var\d+`)

func withoutNumbers(line string) string {
	return generatedNumber.ReplaceAllString(strings.TrimSpace(line), "")
}

// enclosing finds the function around a line of generated code. It returns the index of that function's first
// line, and the range of the source's lines that declare the same thing: all of them if there is no such function.
func enclosing(code []string, line int, source []string) (codeStart, from, to int) {
	nameOf := func(text string) string {
		if m := declaration.FindStringSubmatch(text); m != nil {
			return strings.Join(strings.Fields(m[1]), "") + m[2]
		}
		return ""
	}
	for codeStart = line - 1; codeStart > 0 && nameOf(code[codeStart]) == ""; codeStart-- {
		if code[codeStart] == "}" && codeStart < line-1 {
			return 0, 0, len(source)
		}
	}
	name := nameOf(code[codeStart])
	from = slices.IndexFunc(source, func(text string) bool { return name != "" && nameOf(text) == name })
	if from < 0 {
		return 0, 0, len(source)
	}
	for to = from + 1; to < len(source) && nameOf(source[to]) == ""; {
		to++
	}
	return codeStart, from, to
}

// bestMatches returns the tokens of source that equal wanted[at], and share the most neighbours with it.
func bestMatches(wanted []token, at int, source []token) (best []token) {
	bestScore := 0
	for i, candidate := range source {
		if candidate.text != wanted[at].text {
			continue
		}
		score := 2
		for _, step := range []int{-1, 1} {
			for a, b := at+step, i+step; a >= 0 && b >= 0 && a < len(wanted) && b < len(source) && wanted[a].text == source[b].text; a, b = a+step, b+step {
				score += 2
			}
		}
		// A word right after { or @ is code, where the same word elsewhere may be the page's text.
		if i > 0 && strings.ContainsAny(source[i-1].text, "{@") {
			score++
		}
		if score > bestScore {
			best, bestScore = nil, score
		}
		if score == bestScore {
			best = append(best, candidate)
		}
	}
	return best
}
