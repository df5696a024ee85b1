package compile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/report"
)

// A NeedsNodeError says that a program imports what only Node.js has: a built-in
// module, a native add-on or WebAssembly. It wraps all diagnostics of the compile.
type NeedsNodeError struct {
	Specifier string
	// Import is the diagnostic for the first such import.
	Import report.Diagnostic
	all    report.Diagnostics
}

func (e *NeedsNodeError) Error() string { return e.all.Error() }
func (e *NeedsNodeError) Unwrap() error { return e.all }

func needsNodeMessage(specifier string) string {
	return fmt.Sprintf("%q needs Node.js, and the script engine does not have it; use --engine node", specifier)
}

// A failure collects the diagnostics of a compile.
type failure struct {
	diagnostics report.Diagnostics
	needsNode   *NeedsNodeError
}

func (f *failure) add(d report.Diagnostic, specifier string, needsNode bool) {
	f.diagnostics = append(f.diagnostics, d)
	if needsNode && f.needsNode == nil {
		f.needsNode = &NeedsNodeError{Specifier: specifier, Import: d}
	}
}

func (f *failure) merge(other failure) {
	f.diagnostics = append(f.diagnostics, other.diagnostics...)
	if f.needsNode == nil {
		f.needsNode = other.needsNode
	}
}

func (f *failure) err() error {
	all := slices.Compact(slices.Clone(f.diagnostics)) // a broken tsconfig fails every file alike
	switch {
	case f.needsNode != nil:
		return &NeedsNodeError{f.needsNode.Specifier, f.needsNode.Import, all}
	case len(all) > 0:
		return all
	}
	return nil
}

const nodeBuiltins = ` assert async_hooks buffer child_process cluster console constants crypto dgram diagnostics_channel
 dns domain events fs http http2 https inspector module net os path perf_hooks process punycode querystring readline
 repl stream string_decoder sys timers tls trace_events tty url util v8 vm wasi worker_threads zlib `

func isNodeBuiltin(specifier string) bool {
	name, _, _ := strings.Cut(specifier, "/")
	return strings.HasPrefix(name, "node:") || slices.Contains(strings.Fields(nodeBuiltins), name)
}
