package dev

import (
	"maps"
	"path"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/internal/text/filekind"
)

const (
	// echoWindow is how soon after a reload a change may be the app's own doing.
	echoWindow = time.Second
	// echoLimit is how many such changes in a row make a loop.
	echoLimit = 5
)

// echoes stops the loops that arise when a step or the app writes a file whose
// change runs them again. Such a change is called an echo.
//
// The system does not say who wrote a file, so echoes are recognised by their timing. People and scripts can
// save in quick succession too, and their last save must never be skipped. So a change to the kinds of file
// that people edit counts as an echo only if steps keep rewriting the file within one build.
type echoes struct {
	steps   map[string]int // changes during steps, since the loop was last idle
	streaks map[string]*streak
	reloads int
	last    time.Time // when the last reload ended
}

// A streak counts how many reloads in a row were followed by a change to one file.
type streak struct {
	count, reload int
	last          time.Time
}

// reloaded records the end of a cycle, and drops the streaks that it has broken.
func (e *echoes) reloaded() {
	e.reloads, e.last = e.reloads+1, time.Now()
	for name, s := range e.streaks {
		if s.count < echoLimit && s.reload < e.reloads-1 {
			delete(e.streaks, name)
		}
	}
}

// forgetSteps resets the count of changes during steps. It is called whenever the app becomes idle.
func (e *echoes) forgetSteps() { e.steps = nil }

// hasSuspect reports whether one more change during a step would be skipped.
func (e *echoes) hasSuspect() bool {
	return slices.Contains(slices.Collect(maps.Values(e.steps)), echoLimit-1)
}

// isEcho reports whether to skip a change, and whether it is the first of that file to be skipped.
func (e *echoes) isEcho(name string, at time.Time, byStep bool) (echo, first bool) {
	if byStep {
		if e.steps == nil {
			e.steps = map[string]int{}
		}
		e.steps[name]++
		return e.steps[name] >= echoLimit, e.steps[name] == echoLimit
	}
	delete(e.steps, name)
	if filekind.IsCode(name) || filekind.IsTemplate(name) || filekind.IsEnv(name) {
		return false, false
	}
	return e.extendStreak(name, at)
}

// isEchoOfNewFile is [echoes.isEcho] for a file that has been created or removed. Temporary files have a new
// name each time, so all files with one extension count as one. Only a creation counts towards the limit.
func (e *echoes) isEchoOfNewFile(name string, created bool, at time.Time) (echo, first bool) {
	family := "/*" + path.Ext(name) // no file has such a name
	if s := e.streaks[family]; !created && (s == nil || s.count < echoLimit) {
		return false, false
	}
	return e.extendStreak(family, at)
}

// extendStreak counts a change that follows a reload closely, and reports whether that has become a loop.
func (e *echoes) extendStreak(name string, at time.Time) (echo, first bool) {
	s := e.streaks[name]
	if s == nil {
		if e.streaks == nil {
			e.streaks = map[string]*streak{}
		}
		s = &streak{reload: -1}
		e.streaks[name] = s
	}
	soon := at.Sub(e.last) < echoWindow
	switch {
	case s.count >= echoLimit:
		echo, s.last = soon || at.Sub(s.last) < echoWindow, at
	case !soon:
		s.count = 0
	case s.reload != e.reloads:
		s.count++
		echo, first, s.last = s.count == echoLimit, s.count == echoLimit, at
	}
	s.reload = e.reloads
	return echo, first
}
