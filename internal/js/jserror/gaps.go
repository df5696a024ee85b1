package jserror

import "regexp"

// gap matches the engine's own errors about what Node has and it lacks. The
// globals stay undefined, so that packages' feature tests get the truth.
var gap = regexp.MustCompile(`^(?:` +
	`(?:Intl|WebAssembly|Buffer|require|__dirname|__filename|global|setImmediate|clearImmediate|` +
	`SharedArrayBuffer|Atomics|BroadcastChannel|WebSocket|PerformanceObserver) is not defined|` +
	`.*Invalid flags supplied to RegExp constructor '[gimsuy]*[dv][dgimsuvy]*'.*)$`)

// explainGap adds the way out to a message about a gap in the engine.
func explainGap(message string) string {
	if gap.MatchString(message) {
		return message + "; the script engine lacks this, so run with --engine node"
	}
	return message
}
