package jserror

import "regexp"

// gap matches the errors that the script engine throws when a script uses a feature that only
// Node.js has. The globals are left undefined, so that packages' feature tests give the right
// answer.
var gap = regexp.MustCompile(`^(?:` +
	`(?:Intl|WebAssembly|Buffer|require|__dirname|__filename|global|setImmediate|clearImmediate|` +
	`SharedArrayBuffer|Atomics|BroadcastChannel|WebSocket|PerformanceObserver) is not defined|` +
	`.*Invalid flags supplied to RegExp constructor '[gimsuy]*[dv][dgimsuvy]*'.*)$`)

// explainGap adds the advice to use the node engine to a message that gap matches.
func explainGap(message string) string {
	if gap.MatchString(message) {
		return message + "; the script engine lacks this, so run with --engine node"
	}
	return message
}
