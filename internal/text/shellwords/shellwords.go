// Package shellwords converts between a shell line and its words.
package shellwords

import (
	"regexp"
	"runtime"
	"strings"
)

// A Shell is a set of quoting rules.
type Shell int

// The shells that run users' commands.
const (
	POSIX Shell = iota
	Cmd         // cmd.exe, and after it the rules by which programs on Windows split their command line
)

// System returns the shell of this system.
func System() Shell {
	if runtime.GOOS == "windows" {
		return Cmd
	}
	return POSIX
}

// Split is [Shell.Split] for this system's shell.
func Split(line string) (words []string, plain bool) { return System().Split(line) }

// Join is [Shell.Join] for this system's shell.
func Join(words []string) string { return System().Join(words) }

var (
	posixPiece = regexp.MustCompile(`^(?:'([^']*)'|"([^"$` + "`" + `\\%]*)"|([\pL\pN_@+=:,./-]+))`)
	// A backslash is special only in front of a quote. Single quotes are taken as in PowerShell, for which air's
	// commands are written.
	cmdPiece = regexp.MustCompile(`^(?:'([^']*)'|"([^"$%]*[^"$%\\]|)"|([\pL\pN_@+=:,./~\\-]+))`)
	harmless = regexp.MustCompile(`^[\w@+=:,./-]+$`)
)

// Split returns the words of a line that has nothing but words and quotes.
// If the line uses any other shell syntax, plain is false.
func (s Shell) Split(line string) (words []string, plain bool) {
	piece := posixPiece
	if s == Cmd {
		piece = cmdPiece
	}
	for line = strings.Trim(line, " \t\r\n"); line != ""; line = strings.TrimLeft(line, " \t") {
		word := ""
		for line != "" && line[0] != ' ' && line[0] != '\t' {
			m := piece.FindStringSubmatch(line)
			if m == nil || strings.HasSuffix(m[3], `\`) && strings.HasPrefix(line[len(m[0]):], `"`) {
				return nil, false
			}
			word, line = word+m[1]+m[2]+m[3], line[len(m[0]):]
		}
		words = append(words, word)
	}
	return words, true
}

// Join quotes words so that the shell takes each as it is. Cmd cannot take a line break.
func (s Shell) Join(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		switch {
		case harmless.MatchString(word):
			quoted[i] = word
		case s == Cmd:
			quoted[i] = quoteForCmd(word)
		default:
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// quoteForCmd puts quotes around all but "%" and the quote itself. cmd.exe acts on those even inside quotes, and a
// caret stops that only outside.
func quoteForCmd(word string) string {
	quote := func(text string) string {
		final := text[len(strings.TrimRight(text, `\`)):] // backslashes are doubled in front of a quote
		return `"` + text + final + `"`
	}
	var line strings.Builder
	for {
		i := strings.IndexAny(word, `%"`)
		if i < 0 {
			break
		} else if i > 0 {
			line.WriteString(quote(word[:i]))
		}
		if word[i] == '"' {
			line.WriteByte('\\')
		}
		line.WriteString("^" + word[i:i+1])
		word = word[i+1:]
	}
	if word != "" || line.Len() == 0 {
		line.WriteString(quote(word))
	}
	return line.String()
}
