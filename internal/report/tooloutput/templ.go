package tooloutput

import (
	"fmt"
	"regexp"
	"strconv"
)

var (
	templParseError  = regexp.MustCompile(`": (.+\.templ) parsing error: (.+): line (\d+), col (\d+)`)
	templFormatError = regexp.MustCompile(` source formatting error (.+\.templ:\d+:\d+: .+?)(?: \])?$`)
)

// fromTempl rewrites an error of `templ generate` as file:line:column: message. It returns any other line as it is.
func fromTempl(line string) string {
	if m := templParseError.FindStringSubmatch(line); m != nil {
		column, _ := strconv.Atoi(m[4]) // counted from 0
		return fmt.Sprintf("%s:%s:%d: %s", m[1], m[3], column+1, m[2])
	}
	if m := templFormatError.FindStringSubmatch(line); m != nil {
		return m[1]
	}
	return line
}
