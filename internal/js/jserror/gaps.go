package jserror

import (
	"regexp"
	"strings"
)

// nodeGlobals are those that Node.js has and the script engine lacks. They are left undefined, so that packages'
// feature tests give the right answer.
const nodeGlobals = "Intl|WebAssembly|Buffer|require|__dirname|__filename|global|setImmediate|clearImmediate|" +
	"SharedArrayBuffer|Atomics|BroadcastChannel|WebSocket|PerformanceObserver"

// RegExpFlags names the gap that is the flags d and v of regular expressions.
const RegExpFlags = "the flag d or v of a regular expression"

// RegExpFlagsMark is a global that compiled code reads just before it uses one of those flags.
const RegExpFlagsMark = "__watchdRegExpFlags"

// IsNodeGlobal reports whether Node.js has a global that the script engine lacks.
func IsNodeGlobal(name string) bool { return strings.Contains("|"+nodeGlobals+"|", "|"+name+"|") }

// gap matches the errors that the script engine throws when a script uses a feature that only Node.js has.
var gap = regexp.MustCompile(`(?:^|Error: )(?:(` + nodeGlobals + `) is not defined|` +
	`[^\n]*Invalid flags supplied to RegExp constructor '[gimsuy]*[dv][dgimsuvy]*')`)

// GapIn returns the feature of Node.js whose lack has caused an error that the text has, or "".
func GapIn(text string) string {
	if !strings.Contains(text, " is not defined") && !strings.Contains(text, "Invalid flags") {
		return ""
	}
	switch m := gap.FindStringSubmatch(text); {
	case m == nil:
		return ""
	case m[1] == "":
		return RegExpFlags
	default:
		return m[1]
	}
}

// explainGap adds the advice to use the node engine to a message that gap matches.
func explainGap(message string) string {
	if GapIn(message) != "" {
		return message + "; the script engine lacks this, so run with --engine node"
	}
	return message
}
