package esm

import (
	"regexp"
	"slices"
	"strings"

	"github.com/grafana/sobek/parser"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

// missingFlags matches the end of a call of RegExp with the flag d or v, as esbuild prints it, also for a literal.
var missingFlags = regexp.MustCompile(`\bRegExp\([^\n]*?, ("[gimsuy]*[dv][dgimsuvy]*")\)`)

// markRegExpFlags has the code read [jserror.RegExpFlagsMark] just before such a call. The runtime then knows of
// the failure, even if the app catches it.
func markRegExpFlags(code string) string {
	if !strings.Contains(code, "RegExp(") {
		return code
	}
	for _, m := range slices.Backward(missingFlags.FindAllStringSubmatchIndex(code, -1)) {
		start, end := m[2], m[3]
		// The match may be inside a string. It is code if a stray character there is a syntax error.
		if _, err := parser.ParseFile(nil, "", code[:start]+"@"+code[start:], 0, parser.IsModule, parser.WithDisableSourceMaps); err != nil {
			code = code[:start] + "(" + jserror.RegExpFlagsMark + ", " + code[start:end] + ")" + code[end:]
		}
	}
	return code
}
