// Package shellwords converts between a shell line and its words.
package shellwords

import (
	"regexp"
	"runtime"
	"strings"
)

var (
	piece    = regexp.MustCompile(`^(?:'([^']*)'|"([^"$` + "`" + `\\%]*)"|([\pL\pN_@+=:,./-]+))`)
	harmless = regexp.MustCompile(`^[\w@+=:,./-]+$`)
)

// Split returns the words of a line that has nothing but words and quotes.
// If the line uses any other shell syntax, plain is false.
func Split(line string) (words []string, plain bool) {
	for line = strings.Trim(line, " \t\r\n"); line != ""; line = strings.TrimLeft(line, " \t") {
		word := ""
		for line != "" && line[0] != ' ' && line[0] != '\t' {
			m := piece.FindStringSubmatch(line)
			if m == nil {
				return nil, false
			}
			word, line = word+m[1]+m[2]+m[3], line[len(m[0]):]
		}
		words = append(words, word)
	}
	return words, true
}

// Join quotes words so that this system's shell takes each as it is.
func Join(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		switch {
		case harmless.MatchString(word):
			quoted[i] = word
		case runtime.GOOS == "windows":
			quoted[i] = `"` + strings.ReplaceAll(word, `"`, `""`) + `"`
		default:
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
