package script

import (
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/loadctx"
)

// A Gap is a feature of Node.js that the app has used, and that this engine lacks. Place may be empty.
type Gap struct{ Feature, Place string }

// A GapHandler is told of each gap, on any goroutine. It reports whether the app is going to move to Node.js.
type GapHandler func(Gap) (moving bool)

// A gapWatch finds the gaps that one context runs into.
type gapWatch struct {
	handler GapHandler // may be nil

	mu       sync.Mutex
	isLoaded bool
	// atLoad is a failure that the app may have caught on purpose. It counts only if the load fails.
	atLoad *Gap
}

func (w *gapWatch) used(feature, place string) (refuse bool) {
	if w.handler == nil {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if throws := jserror.IsNodeGlobal(feature) || feature == jserror.RegExpFlags; throws && !w.isLoaded {
		w.atLoad = &Gap{feature, place}
		return false
	}
	return w.handler(Gap{feature, place})
}

func (w *gapWatch) loaded(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.isLoaded = true
	if err != nil && w.atLoad != nil {
		w.handler(*w.atLoad)
	}
}

// explain looks for a gap in an error that the app has not caught, and mends the error's advice.
func (w *gapWatch) explain(err error) error {
	thrown, ok := errors.AsType[*loadctx.ScriptError](err)
	if !ok {
		return err
	}
	if strings.HasPrefix(thrown.Message, "stuck: ") && !strings.Contains(thrown.Message, "--engine") {
		thrown.Message += "; if it only computes for long, run with --engine node, which is much faster at that"
	}
	if feature := jserror.GapIn(thrown.Message); feature != "" && w.handler != nil && w.handler(Gap{Feature: feature}) {
		thrown.Message = strings.Replace(thrown.Message, "so run with --engine node", "so the app is moving to the node engine", 1)
	}
	return err
}

// reading returns a writer that looks for gaps in the errors which the app has caught and printed.
func (w *gapWatch) reading(to io.Writer) io.Writer {
	if w.handler == nil || to == nil {
		return to
	}
	return gapReader{w, to}
}

type gapReader struct {
	watch *gapWatch
	to    io.Writer
}

func (r gapReader) Write(text []byte) (int, error) {
	if feature := jserror.GapIn(string(text)); feature != "" {
		r.watch.used(feature, "")
	}
	return r.to.Write(text)
}
